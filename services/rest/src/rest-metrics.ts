import type { Clock } from '@shardyard/async';
import type { Counter, Family, Histogram, Logger, Metrics } from '@shardyard/service';
import type { ProxyError } from './http/proxy-error.ts';
import type { Penalty } from './limits/permits.ts';

/** The metrics of one bot, method and route. */
export interface RouteMetrics {
  readonly started: Counter;
  readonly queueWait: Histogram;
  readonly upstreamTime: Histogram;
  recordResponse(status: number, bucketHash: string | undefined): void;
  recordError(error: ProxyError): void;
  recordDisconnect(): void;
  recordRateLimit(penalty: Penalty): void;
}

/** The value of a label that does not apply. */
const NONE = 'none';
const MAX_CACHED_ROUTES = 2_000;
const LOG_INTERVAL_MS = 10_000;

/**
 * Counts every request. It also logs each kind of error and each type of 429, at most once in 10 seconds. The type of
 * a 429 is called its `scope`, such as `global`, `shared` or `ban`.
 */
export class RestMetrics {
  /** The proxy's own errors since it started, by kind. */
  readonly errorCounts: Record<string, number> = {};
  readonly #log: Logger;
  readonly #clock: Clock;
  readonly #requestCounts: Family<Counter>;
  readonly #rateLimits: Family<Counter>;
  readonly #queueWait: Family<Histogram>;
  readonly #upstreamTime: Family<Histogram>;
  readonly #byRoute = new Map<string, RouteMetrics>();
  readonly #loggedAt = new Map<string, number>();

  constructor(metrics: Metrics, log: Logger, clock: Clock) {
    this.#log = log;
    this.#clock = clock;
    this.#requestCounts = metrics.counter({
      name: 'restEvents',
      help: 'Requests that started, that Discord answered, and that failed in the proxy.',
      tags: ['event', 'bot', 'method', 'route', 'bucket', 'status'],
      maxSeries: 5_000,
    });
    this.#rateLimits = metrics.counter({
      name: 'restRateLimits',
      help: 'Responses from Discord with status 429.',
      tags: ['bot', 'route', 'scope'],
    });
    const tags = ['bot', 'method', 'route'];
    this.#queueWait = metrics.histogram({
      name: 'restQueueWait',
      help: 'How long an attempt waited for the rate limits.',
      tags,
    });
    this.#upstreamTime = metrics.histogram({
      name: 'restUpstreamTime',
      help: 'How long Discord took to respond to an attempt.',
      tags,
    });
  }

  /** Counts a new request, and returns the metrics in which to record what happens to it. */
  recordStart(bot: string, method: string, route: string): RouteMetrics {
    const key = `${bot} ${method} ${route}`;
    let routeMetrics = this.#byRoute.get(key);
    if (!routeMetrics) {
      routeMetrics = this.#createRouteMetrics(bot, method, route);
      if (this.#byRoute.size < MAX_CACHED_ROUTES) this.#byRoute.set(key, routeMetrics);
    }
    routeMetrics.started.add();
    return routeMetrics;
  }

  /**
   * Counts a request that was refused before its body was read. The caller could have sent any path, so the labels for
   * bot, method and route are all `none`.
   */
  recordEarlyRefusal(error: ProxyError): void {
    this.recordStart(NONE, NONE, NONE).recordError(error);
  }

  #createRouteMetrics(bot: string, method: string, route: string): RouteMetrics {
    const requestCounter = (stage: string, bucket: string, status: string): Counter =>
      this.#requestCounts.with(stage, bot, method, route, bucket, status);
    const queueWaitFamily = this.#queueWait;
    const upstreamTimeFamily = this.#upstreamTime;
    // A route has no histograms until one of its requests is sent.
    let queueWait: Histogram | undefined;
    let upstreamTime: Histogram | undefined;
    // Most responses of a route have the same labels. Keeping the last counter saves a lookup.
    let lastResponse: { status: number; bucketHash: string | undefined; counter: Counter } | undefined;
    return {
      started: requestCounter('started', NONE, NONE),
      get queueWait() {
        queueWait ??= queueWaitFamily.with(bot, method, route);
        return queueWait;
      },
      get upstreamTime() {
        upstreamTime ??= upstreamTimeFamily.with(bot, method, route);
        return upstreamTime;
      },
      recordResponse(status, bucketHash) {
        if (lastResponse?.status !== status || lastResponse.bucketHash !== bucketHash) {
          lastResponse = {
            status,
            bucketHash,
            counter: requestCounter('answered', bucketHash ?? NONE, String(status)),
          };
        }
        lastResponse.counter.add();
      },
      recordError: ({ kind, message }) => {
        const total = (this.errorCounts[kind] ?? 0) + 1;
        this.errorCounts[kind] = total;
        // For a failure, the label `status` holds the kind of error.
        requestCounter('failed', NONE, kind).add();
        if (this.#shouldLog(kind)) this.#log.warn({ kind, total, bot, method, route }, `A request failed: ${message}`);
      },
      // The label `hung-up` means that the caller has disconnected.
      recordDisconnect: () => requestCounter('failed', NONE, 'hung-up').add(),
      recordRateLimit: ({ waitMs, cause, ...penalty }) => {
        const scope = cause?.isRouteBlock ? 'route' : penalty.scope;
        this.#rateLimits.with(bot, route, scope).add();
        if (!this.#shouldLog(scope)) return;
        if (scope === 'ban') {
          this.#log.error({ waitMs }, 'Cloudflare has banned this address. Every request is paused.');
        } else if (scope === 'route') {
          this.#log.error({ waitMs, method, route }, 'Cloudflare blocks this route. See `shardyard holds`.');
        } else this.#log.warn({ scope, code: cause?.code, waitMs, bot, method, route }, 'Discord answered 429.');
      },
    };
  }

  /** Returns true at most once in `LOG_INTERVAL_MS` for each topic. */
  #shouldLog(topic: string): boolean {
    const now = this.#clock.now();
    const lastLoggedAt = this.#loggedAt.get(topic) ?? Number.NEGATIVE_INFINITY;
    if (now < lastLoggedAt + LOG_INTERVAL_MS) return false;
    this.#loggedAt.set(topic, now);
    return true;
  }
}
