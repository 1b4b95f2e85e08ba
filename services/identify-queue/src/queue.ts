import { Notify, pause } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import type { IdentifyBudget } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { ASK_AGAIN_MS, type Ask, type Ledger } from './ledger.ts';

interface Waiter extends Ask {
  readonly grant: () => void;
}

export interface Place {
  /** Gives up the place, or with a permit that is held, starts its window. Safe to call twice. */
  leave(): Promise<void>;
}

/** Shards that start together arrive in any order, and this lets the lowest go first. */
const GATHER_MS = 25;
const IDLE_MS = 3_600_000;

/** The shards that wait at this replica. */
export class Queue {
  /** As last seen. Undefined while the ledger lacks Discord's figures. */
  budget: IdentifyBudget | undefined;
  readonly #link: BrokerDeps;
  readonly #ledger: Ledger;
  readonly #waiters = new Map<string, Waiter>();
  readonly #bell = new Notify();
  #lastId = 0;

  constructor(link: BrokerDeps, ledger: Ledger) {
    this.#link = link;
    this.#ledger = ledger;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  join(shard: number, holds: boolean, onGranted: () => void): Place {
    let isHeld = false;
    const grant = (): void => {
      isHeld = holds;
      onGranted();
    };
    const waiter = { shard, holds, id: `${this.#link.instance.id}-${++this.#lastId}`, grant };
    this.#waiters.set(waiter.id, waiter);
    this.#bell.notify();
    return {
      leave: async () => {
        this.#waiters.delete(waiter.id);
        if (!isHeld) return;
        isHeld = false;
        // If this fails the hold runs out by itself, which is only slower.
        await this.#ledger.release(waiter).catch(() => {});
        this.#bell.notify();
      },
    };
  }

  async readBudget(): Promise<IdentifyBudget | undefined> {
    this.budget = (await this.#ledger.grant([])).budget;
    return this.budget;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#link;
    while (!signal.aborted) {
      if (this.waiting === 0) {
        await this.#bell.wait(clock, IDLE_MS, signal);
        await pause(clock, GATHER_MS, signal);
        continue;
      }
      const waitMs = await this.#serve().catch((error) => {
        logRedisError(this.#link, error, 'granting identifies');
        return ASK_AGAIN_MS;
      });
      await this.#bell.wait(clock, waitMs, signal);
    }
  }

  async #serve(): Promise<number> {
    const asks = this.#firstInEachLine();
    const { budget, granted, waitMs } = await this.#ledger.grant(asks);
    this.budget = budget;
    const grantedIds = new Set(granted);
    const unused: Ask[] = [];
    for (const waiter of asks.filter(({ id }) => grantedIds.has(id))) {
      if (this.#waiters.delete(waiter.id)) waiter.grant();
      else unused.push(waiter);
    }
    await Promise.all(unused.map((ask) => this.#ledger.refund(ask)));
    return granted.length > 0 ? 0 : waitMs;
  }

  #firstInEachLine(): Waiter[] {
    const lines = this.budget?.concurrency || Number.POSITIVE_INFINITY;
    const firsts = new Map<number, Waiter>();
    for (const waiter of this.#waiters.values()) {
      const first = firsts.get(waiter.shard % lines);
      if (!first || waiter.shard < first.shard) firsts.set(waiter.shard % lines, waiter);
    }
    return [...firsts.values()].sort((a, b) => a.shard - b.shard);
  }
}
