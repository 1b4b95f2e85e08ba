import type { BrokerDeps } from '@shardyard/broker';
import { retryRedis } from '@shardyard/redis';

/** After this long, a call throws Redis's error into the module's code. */
const MAX_WAIT_MS = 5 * 60_000;
const OUTAGE_ERROR_NAMES = ['MaxRetriesPerRequestError', 'ClusterAllFailedError', 'AbortError'];
/** A full Redis (OOM) is not listed. Handlers must end, so that their events can be trimmed. */
const OUTAGE_MESSAGE =
  /^(LOADING|BUSY|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|NOREPLICAS|MISCONF|Connection is closed|Socket timeout|Too many Cluster redirections|None of startup nodes|All sentinels are unreachable)\b/;

const isOutage = (error: unknown): boolean =>
  error instanceof Error && (OUTAGE_ERROR_NAMES.includes(error.name) || OUTAGE_MESSAGE.test(error.message));

/** Makes the calls that modules make to Redis wait until an outage is over. */
export class OutageWaits {
  readonly #deps: Pick<BrokerDeps, 'clock' | 'log'>;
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
        : this.wrap(value),
    ]);
    return Object.fromEntries(entries) as Methods;
  }

  async call<Result>(action: () => Promise<Result>): Promise<Result> {
    try {
      return await action();
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
    const { clock } = this.#deps;
    const deadline = clock.now() + MAX_WAIT_MS;
    const isFatal = (error: unknown): boolean => !isOutage(error) || clock.now() >= deadline;
    this.#waitingCount++;
    try {
      return await retryRedis(this.#deps, { doing: 'serving a handler', isFatal }, action);
    } finally {
      this.#waitingCount--;
    }
  }
}
