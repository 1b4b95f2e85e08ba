import type { BrokerDeps } from '@shardyard/broker';
import { kindOfRedisError, replyCodeOf, retryRedis } from '@shardyard/redis';

/** After this long, a call throws Redis's error into the module's code. */
export const MAX_OUTAGE_WAIT_MS: number = 5 * 60_000;
/** A full Redis (OOM) is not listed. Handlers must end, so that their events can be trimmed. */
const OUTAGE_REPLIES = [
  'LOADING',
  'BUSY',
  'READONLY',
  'MASTERDOWN',
  'CLUSTERDOWN',
  'TRYAGAIN',
  'NOREPLICAS',
  'MISCONF',
];

const isOutage = (error: unknown): boolean =>
  kindOfRedisError(error) === 'connection' || OUTAGE_REPLIES.includes(replyCodeOf(error) ?? '');

/** Makes the calls that modules make to Redis wait until an outage is over. */
export class OutageWaits {
  readonly #deps: Pick<BrokerDeps, 'clock' | 'log'>;
  /** The caches of all events share most of their parts, so each part is wrapped only once. */
  readonly #wrapped = new WeakMap<object, object>();
  #waitingCount = 0;

  constructor(deps: Pick<BrokerDeps, 'clock' | 'log'>) {
    this.#deps = deps;
  }

  get isWaiting(): boolean {
    return this.#waitingCount > 0;
  }

  /** Copies an object of async methods, which may be nested. Each method must be safe to repeat. */
  wrap<Methods extends object>(methods: Methods): Methods {
    const entries = Object.entries(methods).map(([name, value]) => [
      name,
      typeof value === 'function'
        ? (...args: unknown[]) => this.call(() => value.apply(methods, args))
        : this.#wrapOnce(value),
    ]);
    return Object.fromEntries(entries) as Methods;
  }

  #wrapOnce(part: object): object {
    const wrapped = this.#wrapped.get(part) ?? this.wrap(part);
    this.#wrapped.set(part, wrapped);
    return wrapped;
  }

  async call<Result>(action: () => Promise<Result>): Promise<Result> {
    try {
      return await action();
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
    const { clock } = this.#deps;
    const deadline = clock.now() + MAX_OUTAGE_WAIT_MS;
    const isFatal = (error: unknown): boolean => !isOutage(error) || clock.now() >= deadline;
    this.#waitingCount++;
    try {
      return await retryRedis(this.#deps, { doing: 'serving a handler', isFatal }, action);
    } finally {
      this.#waitingCount--;
    }
  }
}
