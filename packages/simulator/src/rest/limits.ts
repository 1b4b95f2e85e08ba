import { createHash } from 'node:crypto';
import type { Core } from '../core.ts';
import { BUCKET_SIZES, type BucketName, type BucketSize } from './bucket-table.ts';
import { Reply } from './router.ts';

export type RateLimitScope = 'user' | 'global' | 'shared';

/** When a request left the client, and when its response will reach the client. */
export interface RequestTiming {
  readonly sentAt: number;
  readonly answeredAt: number;
}

/** What the rate limits need to know about one request. */
export interface Attempt extends RequestTiming {
  readonly route: string;
  /** Whose limits apply: an account's token, `interaction`, or `ip` for a request without a token. */
  readonly caller: string;
  /** The route's major parameters, such as the channel id. Each value has its own limit. */
  readonly major: string;
  readonly bucket: BucketName | 'none';
  /** A second limit that the response headers do not show. */
  readonly hiddenBucket: BucketName | undefined;
  readonly globalExempt: boolean;
  /** False if a fault keeps the rate limit headers from reaching the client. */
  readonly informs: boolean;
  /** A 429 that a test injected. Later requests are also refused until `retryAfterMs` has passed. */
  readonly imposed: { scope: RateLimitScope; retryAfterMs: number } | undefined;
}

/** The headers for an allowed request, or a 429. `foretold` is true if the client could have predicted the 429. */
export type Admission =
  { headers: Record<string, string> } | { refusal: Reply; scope: RateLimitScope; foretold: boolean };

/** The state of one limit. `resetAt` is when all its requests are available again. */
interface Window {
  used: number;
  resetAt: number;
  /** The time from which the client has had enough information to stay within this limit. */
  knownFrom: number;
  /** A wait that an injected 429 demanded. It applies even if the window has requests left. */
  injectedWait?: { until: number; scope: RateLimitScope; knownFrom: number };
}

const SWEEP_EVERY_MS = 10_000;
/** A limit of `Infinity` cannot be written in a header, so it is shown as a large number. */
const finiteLimit = (value: number): number => Math.min(value, 1e9);

/**
 * Enforces the per-route buckets and the global limit. For each 429, it also decides whether the client could have
 * predicted it from earlier responses.
 * @see https://discord.com/developers/docs/topics/rate-limits
 */
export class RateLimits {
  readonly #core: Core;
  readonly #windows = new Map<string, Window>();
  readonly #routeKnownFrom = new Map<string, number>();
  readonly #hashes = new Map<string, string>();
  #sweptAt = 0;

  constructor(core: Core) {
    this.#core = core;
  }

  /** Counts a request against the global limit, its bucket and any hidden bucket, in that order. */
  admit(attempt: Attempt): Admission {
    const { settings, clock } = this.#core;
    const now = clock.now();
    this.#sweep(now);
    const { caller, route, bucket, major, imposed, sentAt } = attempt;
    const warnedAt = attempt.answeredAt + settings.inFlightGraceMs;
    const injectedWait = imposed && {
      until: now + imposed.retryAfterMs,
      scope: imposed.scope,
      knownFrom: warnedAt,
    };

    if (!attempt.globalExempt) {
      const global = this.#window(caller, settings.globalWindowMs, now);
      if (injectedWait?.scope === 'global' && !hasInjectedWait(global, now)) global.injectedWait = injectedWait;
      if (hasInjectedWait(global, now)) {
        return rateLimited('global', global.injectedWait.until - now, sentAt >= global.injectedWait.knownFrom, {});
      }
      // Discord documents the global limit, so a client can always predict this 429.
      const isGlobalUsedUp = global.used >= settings.globalLimit;
      global.used++;
      if (isGlobalUsedUp) return rateLimited('global', global.resetAt - now, true, {});
    }
    if (bucket === 'none') {
      return imposed ? rateLimited(imposed.scope, imposed.retryAfterMs, false, {}) : { headers: {} };
    }

    const name = bucket === 'default' ? route : bucket;
    const size = this.#size(bucket);
    const window = this.#window(`${caller} ${name} ${major}`, size.windowMs, now);
    // A bucket gets one request back in each interval. So it is full again one interval later for each request.
    const intervalMs = size.windowMs / finiteLimit(size.limit);
    const isRefilling = size.refill !== 'window' && size.limit > 0 && size.limit !== Infinity;
    if (isRefilling) {
      if (window.used === 0) window.resetAt = now;
      window.used = Math.max(0, Math.ceil((window.resetAt - now - 0.001) / intervalMs));
    }
    const foretold = this.#updateClientKnowledge(attempt, window, warnedAt);
    const headers = (): Record<string, string> => this.#headers(name, size, window, now);
    if (injectedWait && injectedWait.scope !== 'global' && !hasInjectedWait(window, now)) {
      window.injectedWait = injectedWait;
    }
    if (hasInjectedWait(window, now)) {
      return rateLimited(
        window.injectedWait.scope,
        window.injectedWait.until - now,
        foretold && sentAt >= window.injectedWait.knownFrom,
        headers(),
      );
    }
    if (window.used >= size.limit) {
      const opensAt = window.resetAt - (isRefilling ? size.windowMs - intervalMs : 0);
      return rateLimited('user', opensAt - now, foretold, headers());
    }
    window.used++;
    if (isRefilling) window.resetAt += intervalMs;

    if (attempt.hiddenBucket) {
      // No header shows this limit. So the client cannot predict the first 429 in each window.
      const hiddenSize = this.#size(attempt.hiddenBucket);
      const hidden = this.#window(`${caller} ${attempt.hiddenBucket} ${major}`, hiddenSize.windowMs, now);
      if (hidden.used === 0) hidden.knownFrom = Infinity;
      const isHiddenUsedUp = hidden.used >= hiddenSize.limit;
      const wasRefusedBefore = hidden.used > hiddenSize.limit;
      hidden.used++;
      if (isHiddenUsedUp) {
        hidden.knownFrom = Math.min(hidden.knownFrom, warnedAt);
        return rateLimited('user', hidden.resetAt - now, wasRefusedBefore && sentAt >= hidden.knownFrom, headers());
      }
    }
    return { headers: headers() };
  }

  /**
   * Records what this response tells the client. Returns true if the client already knew the bucket when it sent the
   * request.
   */
  #updateClientKnowledge(attempt: Attempt, window: Window, warnedAt: number): boolean {
    const key = `${attempt.caller} ${attempt.route} ${attempt.bucket}`;
    const routeKnownFrom = this.#routeKnownFrom.get(key) ?? Infinity;
    const knewRoute = attempt.sentAt >= routeKnownFrom;
    const knewBucket = knewRoute && attempt.sentAt >= window.knownFrom;
    if (attempt.informs && attempt.answeredAt < routeKnownFrom) this.#routeKnownFrom.set(key, attempt.answeredAt);
    // Before its first response on a route, the client cannot know that the route shares a bucket with other routes.
    // So a 429 in that bucket is not a violation until the client has seen this response.
    if (!knewRoute && window.knownFrom !== Infinity) window.knownFrom = Math.max(window.knownFrom, warnedAt);
    else if (attempt.informs && window.knownFrom === Infinity) window.knownFrom = attempt.answeredAt;
    return knewBucket;
  }

  #size(name: BucketName): BucketSize {
    const { buckets, everyBucket } = this.#core.settings;
    return buckets[name] ?? everyBucket ?? BUCKET_SIZES[name];
  }

  #window(key: string, windowMs: number, now: number): Window {
    let window = this.#windows.get(key);
    if (!window) {
      window = { used: 0, resetAt: -Infinity, knownFrom: Infinity };
      this.#windows.set(key, window);
    }
    if (now >= window.resetAt) {
      window.used = 0;
      window.resetAt = now + windowMs;
    }
    return window;
  }

  #headers(name: string, size: BucketSize, window: Window, now: number): Record<string, string> {
    const hash = this.#hashes.get(name) ?? createHash('sha256').update(name).digest('hex').slice(0, 32);
    this.#hashes.set(name, hash);
    return {
      'x-ratelimit-bucket': hash,
      'x-ratelimit-limit': String(finiteLimit(size.limit)),
      'x-ratelimit-remaining': String(finiteLimit(size.limit) - window.used),
      'x-ratelimit-reset': toSeconds(window.resetAt).toFixed(3),
      'x-ratelimit-reset-after': toSeconds(window.resetAt - now).toFixed(3),
    };
  }

  /** Deletes windows that ended a while ago, to limit memory use. */
  #sweep(now: number): void {
    if (now - this.#sweptAt < SWEEP_EVERY_MS) return;
    this.#sweptAt = now;
    for (const [key, window] of this.#windows) {
      if (window.resetAt < now - SWEEP_EVERY_MS && !hasInjectedWait(window, now)) this.#windows.delete(key);
    }
  }
}

/**
 * Converts to seconds, rounded up to a millisecond. The 0.001 keeps a floating-point error from adding a millisecond.
 */
const toSeconds = (ms: number): number => Math.ceil(ms - 0.001) / 1000;

function hasInjectedWait(window: Window, now: number): window is Required<Window> {
  return window.injectedWait !== undefined && now < window.injectedWait.until;
}

function rateLimited(
  scope: RateLimitScope,
  waitMs: number,
  foretold: boolean,
  headers: Record<string, string>,
): Admission {
  const global = scope === 'global';
  const message = scope === 'shared' ? 'The resource is being rate limited.' : 'You are being rate limited.';
  const reply = new Reply(
    429,
    { message, retry_after: toSeconds(waitMs), global },
    {
      ...headers,
      'retry-after': String(Math.ceil(toSeconds(waitMs))),
      'x-ratelimit-scope': scope,
      ...(global ? { 'x-ratelimit-global': 'true' } : {}),
    },
  );
  return { refusal: reply, scope, foretold };
}
