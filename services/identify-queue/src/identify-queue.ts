import { Notify, pause } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import type { IdentifyBudget } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { ASK_AGAIN_MS, type PermitRequest, type PermitStore } from './permit-store.ts';

interface Waiter extends PermitRequest {
  readonly grant: () => void;
}

export interface QueuedRequest {
  /** Stops waiting. If the permit was granted and is held, this releases it. Safe to call twice. */
  leave(): Promise<void>;
}

/** Shards that start together arrive in any order. This short wait lets the lowest one go first. */
const GATHER_MS = 25;
/** The length does not matter, because a new request ends this wait at once. */
const IDLE_WAIT_MS = 3_600_000;

/** Holds the shards that wait at this instance, and asks the `PermitStore` for their permits, lowest shard first. */
export class IdentifyQueue {
  /** The budget as it was last read. Undefined while Redis does not have Discord's limits. */
  budget: IdentifyBudget | undefined;
  readonly #deps: BrokerDeps;
  readonly #store: PermitStore;
  readonly #waiters = new Map<string, Waiter>();
  readonly #changed = new Notify();
  #lastRequestNumber = 0;

  constructor(deps: BrokerDeps, store: PermitStore) {
    this.#deps = deps;
    this.#store = store;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Adds a shard to the queue. If `holdsPermit` is true, the granted permit stays held until `leave` is called. */
  join(shard: number, holdsPermit: boolean, onGranted: () => void): QueuedRequest {
    let isHeld = false;
    const grant = (): void => {
      isHeld = holdsPermit;
      onGranted();
    };
    this.#lastRequestNumber++;
    const waiter = { shard, holdsPermit, id: `${this.#deps.instance.id}-${this.#lastRequestNumber}`, grant };
    this.#waiters.set(waiter.id, waiter);
    this.#changed.notify();
    return {
      leave: async () => {
        this.#waiters.delete(waiter.id);
        if (!isHeld) return;
        isHeld = false;
        // If the release fails, the hold expires by itself. The next shard only waits longer.
        await this.#store.release(waiter).catch((error: unknown) => {
          this.#deps.log.debug({ err: error, shard }, 'A permit could not be released, so it will expire instead.');
        });
        this.#changed.notify();
      },
    };
  }

  /** Updates `budget` from Redis, and returns it. If Redis fails, this rejects and `budget` keeps its value. */
  async refreshBudget(): Promise<IdentifyBudget | undefined> {
    // A grant with no requests grants nothing, but still returns the budget.
    this.budget = (await this.#store.grant([])).budget;
    return this.budget;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#deps;
    while (!signal.aborted) {
      if (this.waiting === 0) {
        await this.#changed.wait(clock, IDLE_WAIT_MS, signal);
        await pause(clock, GATHER_MS, signal);
        continue;
      }
      const waitMs = await this.#grantPermits().catch((error) => {
        logRedisError(this.#deps, error, 'granting identifies');
        return ASK_AGAIN_MS;
      });
      await this.#changed.wait(clock, waitMs, signal);
    }
  }

  /** Returns how long to wait before the next call. */
  async #grantPermits(): Promise<number> {
    const requests = this.#lowestShardOfEachBucket();
    const { budget, grantedIds, waitMs } = await this.#store.grant(requests);
    this.budget = budget;
    const granted = new Set(grantedIds);
    const abandoned: PermitRequest[] = [];
    for (const waiter of requests.filter(({ id }) => granted.has(id))) {
      // The caller may have left while Redis was answering.
      const wasStillWaiting = this.#waiters.delete(waiter.id);
      if (wasStillWaiting) waiter.grant();
      else abandoned.push(waiter);
    }
    await Promise.all(abandoned.map((request) => this.#store.refund(request)));
    return grantedIds.length > 0 ? 0 : waitMs;
  }

  /** A shard's bucket is `shard % concurrency`. Discord lets only one shard of each bucket identify at a time. */
  #lowestShardOfEachBucket(): Waiter[] {
    // While the concurrency is unknown, each shard counts as a bucket of its own.
    const bucketCount = this.budget?.concurrency || Number.POSITIVE_INFINITY;
    const lowestByBucket = new Map<number, Waiter>();
    for (const waiter of this.#waiters.values()) {
      const bucket = waiter.shard % bucketCount;
      const lowest = lowestByBucket.get(bucket);
      if (!lowest || waiter.shard < lowest.shard) lowestByBucket.set(bucket, waiter);
    }
    return [...lowestByBucket.values()].sort((a, b) => a.shard - b.shard);
  }
}
