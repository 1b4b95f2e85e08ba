import { createHash } from 'node:crypto';
import { backoffDelay, pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { OperatorError } from '@shardyard/protocol';
import { defineScript, retryRedis } from '@shardyard/redis';
import { z } from 'zod';
import manifest from '../../../../package.json' with { type: 'json' };
import { borrowGlobalPermit } from './borrow-global-permit.ts';

/** The response of https://discord.com/developers/docs/events/gateway#get-gateway-bot */
export interface GatewayInfo {
  readonly url: string;
  readonly shards: number;
  readonly session_start_limit: {
    readonly total: number;
    readonly remaining: number;
    readonly reset_after: number;
    readonly max_concurrency: number;
  };
  /** How long ago Discord was asked. */
  readonly ageMs: number;
}

const nonNegative = z.number().nonnegative();
const responseSchema = z.object({
  url: z.url({ protocol: /^wss?$/ }),
  shards: z.int().positive(),
  session_start_limit: z.object({
    total: nonNegative,
    remaining: nonNegative,
    reset_after: z.number(),
    max_concurrency: z.int(),
  }),
});

const USER_AGENT = `DiscordBot (https://www.npmjs.com/package/shardyard, ${manifest.version})`;
const CACHE_TTL_MS = 600_000;
/** Discord allows only a few requests to this route, so all instances together make at most one in this time. */
const MIN_REQUEST_GAP_MS = 3_000;
const FETCH_TIMEOUT_MS = 10_000;
const POLL_MS = 50;
const DISCORD_BACKOFF = { firstMs: 2 * MIN_REQUEST_GAP_MS, maxMs: 30_000 };
const REDIS_BACKOFF = { firstMs: 250, maxMs: 250 };
/** A 429 that does not say how long to wait is a ban, so the wait is long. */
const DEFAULT_RETRY_AFTER_MS = 60_000;
const MAX_RETRY_AFTER_SECONDS = 86_400;

/** The reply of the script when the caller may make the request. Any other number is a wait in milliseconds. */
const LOCK_ACQUIRED = 0;
/** Only the expiry of the lock matters, so its value is empty. */
const LOCK_VALUE = '';
const readOrLockScript = defineScript<[response: string, ageMs: number] | number>(
  new URL('./lua/read-or-lock.lua', import.meta.url),
  { CACHE_TTL_MS, MIN_REQUEST_GAP_MS },
);
const setWithExpiryScript = defineScript<null>(new URL('./lua/set-with-expiry.lua', import.meta.url));

/** Resolves with undefined if the body is not JSON, such as an error page. Callers treat that as an invalid body. */
const readJson = (response: Response): Promise<unknown> => response.json().catch(() => undefined);

async function readRetryAfterMs(response: Response): Promise<number> {
  const body = (await readJson(response)) as { retry_after?: unknown } | undefined;
  const seconds = Math.max(Number(body?.retry_after) || 0, Number(response.headers.get('retry-after')) || 0);
  return Math.ceil(Math.min(seconds, MAX_RETRY_AFTER_SECONDS) * 1000) || DEFAULT_RETRY_AFTER_MS;
}

/**
 * Reads `/gateway/bot` for the gateway and the identify queue, and shares the response among instances through Redis.
 * It asks Discord directly, so that shards can start without the REST proxy.
 */
export class GatewayInfoSource {
  readonly #broker: Broker;
  readonly #url: string;
  readonly #token: string;
  readonly #responseKey: string;
  readonly #lockKey: string;
  #failures = 0;
  #tokenError: OperatorError | undefined;

  constructor(broker: Broker, apiUrl: string, token: string) {
    this.#broker = broker;
    this.#url = `${apiUrl}/v10/gateway/bot`;
    this.#token = token;
    // Each token has its own key, so a cached response cannot hide a wrong token.
    const digest = createHash('sha256').update(`${apiUrl} ${token}`).digest('hex').slice(0, 12);
    this.#responseKey = broker.keys.named(`gateway-info:{${digest}}`);
    // The lock's key ends in `:turn`.
    this.#lockKey = `${this.#responseKey}:turn`;
  }

  /** Retries during outages and rate limits. Throws an OperatorError if Discord refuses the token. */
  async read(signal: AbortSignal, maxAgeMs: number = MIN_REQUEST_GAP_MS): Promise<GatewayInfo> {
    const isFatal = (error: unknown): boolean => error instanceof OperatorError;
    const options = { doing: "sharing Discord's gateway settings", signal, backoff: REDIS_BACKOFF, isFatal };
    while (true) {
      const info = await retryRedis(this.#broker, options, () => this.#tryRead(signal, maxAgeMs));
      if (info) return info;
    }
  }

  /** Uses the cached response, or asks Discord. If neither works, it pauses and returns undefined. */
  async #tryRead(signal: AbortSignal, maxAgeMs: number): Promise<GatewayInfo | undefined> {
    const { redis, clock } = this.#broker;
    if (this.#tokenError) throw this.#tokenError;
    const reply = await readOrLockScript(redis, [this.#responseKey, this.#lockKey], [maxAgeMs]);
    if (Array.isArray(reply)) {
      const [response, ageMs] = reply;
      return { ...JSON.parse(response), ageMs };
    }
    if (reply === LOCK_ACQUIRED) {
      const info = await this.#fetch(signal);
      if (info) return info;
    }
    // If much time is left on the lock, a request has failed, so wait until the lock has almost expired. If little time
    // is left, another instance is asking Discord, so check often. After our own failure the reply is 0, and the next
    // attempt reads the real time.
    const lockLeftMs = reply;
    await pause(clock, Math.max(POLL_MS, lockLeftMs - MIN_REQUEST_GAP_MS), signal);
    return undefined;
  }

  /** Asks Discord and caches the response. After a failure it extends the lock, so that all instances back off. */
  async #fetch(signal: AbortSignal): Promise<GatewayInfo | undefined> {
    const { redis, clock, log } = this.#broker;
    // The first `Request` loads Node's HTTP client, which is slow. So the request is built before we get the permit,
    // which is valid only for a short time.
    const request = new Request(this.#url, {
      headers: { authorization: `Bot ${this.#token}`, 'user-agent': USER_AGENT },
      redirect: 'error',
    });
    // This request does not go through the REST proxy, but it counts toward the same global rate limit.
    await borrowGlobalPermit(this.#broker);
    // Getting the permit may have taken a while. Set the lock's expiry again, so that the gap starts now.
    await setWithExpiryScript(redis, [this.#lockKey], [LOCK_VALUE, MIN_REQUEST_GAP_MS]);
    const askedAt = clock.now();
    let waitMs = backoffDelay(this.#failures, DISCORD_BACKOFF);
    let info: z.infer<typeof responseSchema> | undefined;
    let problem: string;
    try {
      const response = await fetch(request, { signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
      if (response.status === 429) waitMs = Math.max(MIN_REQUEST_GAP_MS, await readRetryAfterMs(response));
      else info = responseSchema.safeParse(await readJson(response)).data;
      if (response.status === 401) {
        this.#tokenError = new OperatorError(
          'Discord refused DISCORD_TOKEN. Copy a new one from the Bot page of the Discord developer portal.',
        );
        return undefined;
      }
      problem = response.ok ? 'a response in an unexpected format' : `status ${response.status}`;
    } catch (error) {
      problem = ((error as Error).cause as Error | undefined)?.message || (error as Error).message;
    }
    if (!info) {
      this.#failures++;
      if (!signal.aborted) log.warn({ problem }, 'Cannot read /gateway/bot yet. If this lasts, check DISCORD_API_URL.');
      await setWithExpiryScript(redis, [this.#lockKey], [LOCK_VALUE, Math.ceil(waitMs)]);
      return undefined;
    }
    this.#failures = 0;
    const ageMs = Math.ceil(clock.now() - askedAt);
    // Callers measure `reset_after` from the time of our request, but Discord measures it from a later time. Adding the
    // request's duration ensures that callers never expect the reset too early.
    info.session_start_limit.reset_after += ageMs;
    await setWithExpiryScript(redis, [this.#responseKey], [JSON.stringify(info), Math.max(1, CACHE_TTL_MS - ageMs)]);
    return { ...info, ageMs };
  }
}
