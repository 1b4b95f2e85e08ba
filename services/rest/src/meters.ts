import type { Clock } from '@shardyard/async';
import type { Counter, Family, Histogram, Logger, Metrics } from '@shardyard/service';
import type { OwnError } from './http/own-errors.ts';
import type { Penalty } from './limits/permits.ts';

/** The metrics of one bot, method and route. */
export interface RouteMeter {
  readonly started: Counter;
  readonly queueWait: Histogram;
  readonly upstreamTime: Histogram;
  answered(status: number, hash: string | undefined): void;
  failed(error: OwnError): void;
  hungUp(): void;
  rateLimited(penalty: Penalty): void;
}

const NONE = 'none';
const MAX_ROUTE_METERS = 2_000;
const LOG_EVERY_MS = 10_000;

/** Counts every request, and logs each kind of refusal now and then. */
export class Meters {
  /** The proxy's own errors since it started, by kind. */
  readonly refused: Record<string, number> = {};
  readonly #log: Logger;
  readonly #clock: Clock;
  readonly #events: Family<Counter>;
  readonly #rateLimits: Family<Counter>;
  readonly #queueWait: Family<Histogram>;
  readonly #upstreamTime: Family<Histogram>;
  readonly #byRoute = new Map<string, RouteMeter>();
  readonly #loggedAt = new Map<string, number>();

  constructor(metrics: Metrics, log: Logger, clock: Clock) {
    this.#log = log;
    this.#clock = clock;
    this.#events = metrics.counter({
      name: 'restEvents',
      help: 'Requests started, answered by Discord, and failed in the proxy.',
      tags: ['event', 'bot', 'method', 'route', 'bucket', 'status'],
      maxSeries: 5_000,
    });
    this.#rateLimits = metrics.counter({
      name: 'restRateLimits',
      help: '429 answers from Discord.',
      tags: ['bot', 'route', 'scope'],
    });
    const tags = ['bot', 'method', 'route'];
    this.#queueWait = metrics.histogram({
      name: 'restQueueWait',
      help: 'Time that a try waited for the limits.',
      tags,
    });
    this.#upstreamTime = metrics.histogram({
      name: 'restUpstreamTime',
      help: 'Time that Discord took over a try.',
      tags,
    });
  }

  start(bot: string, method: string, route: string): RouteMeter {
    const key = `${bot} ${method} ${route}`;
    let meter = this.#byRoute.get(key);
    if (!meter) {
      meter = this.#create(bot, method, route);
      if (this.#byRoute.size < MAX_ROUTE_METERS) this.#byRoute.set(key, meter);
    }
    meter.started.add();
    return meter;
  }

  /** A request that was refused at the door, where a stranger's path must not become a label. */
  turnedAway(error: OwnError): void {
    this.start(NONE, NONE, NONE).failed(error);
  }

  #create(bot: string, method: string, route: string): RouteMeter {
    const event = (name: string, bucket: string, status: string): Counter =>
      this.#events.with(name, bot, method, route, bucket, status);
    const [queueWaits, upstreamTimes] = [this.#queueWait, this.#upstreamTime];
    let queueWait: Histogram | undefined;
    let upstreamTime: Histogram | undefined;
    let last: { status: number; hash: string | undefined; counter: Counter } | undefined;
    return {
      started: event('started', NONE, NONE),
      get queueWait() {
        queueWait ??= queueWaits.with(bot, method, route);
        return queueWait;
      },
      get upstreamTime() {
        upstreamTime ??= upstreamTimes.with(bot, method, route);
        return upstreamTime;
      },
      answered(status, hash) {
        if (last?.status !== status || last.hash !== hash) {
          last = { status, hash, counter: event('answered', hash ?? NONE, String(status)) };
        }
        last.counter.add();
      },
      failed: ({ kind, message }) => {
        const total = (this.refused[kind] ?? 0) + 1;
        this.refused[kind] = total;
        event('failed', NONE, kind).add();
        if (this.#isDue(kind)) this.#log.warn({ kind, total, bot, method, route }, `A request failed: ${message}`);
      },
      hungUp: () => event('failed', NONE, 'hung-up').add(),
      rateLimited: ({ scope, waitMs }) => {
        this.#rateLimits.with(bot, route, scope).add();
        if (!this.#isDue(scope)) return;
        if (scope === 'ban')
          this.#log.error({ waitMs }, 'Cloudflare has banned this address. Every request is paused.');
        else this.#log.warn({ scope, waitMs, bot, method, route }, 'Discord answered 429.');
      },
    };
  }

  #isDue(topic: string): boolean {
    const now = this.#clock.now();
    if (now < (this.#loggedAt.get(topic) ?? Number.NEGATIVE_INFINITY) + LOG_EVERY_MS) return false;
    this.#loggedAt.set(topic, now);
    return true;
  }
}
