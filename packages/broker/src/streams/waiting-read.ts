import { Notify, retry, TICK_MS, untilNextTick } from '@shardyard/async';
import type { Lease } from '@shardyard/coordination';
import { logRedisError } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';

/** Writers ring a channel. Polls catch a missed ring or a plain XADD, and thin out while the stream stays quiet. */
const POLL = { busyMs: TICK_MS, quietMs: 60_000, quietAfterMs: 30_000 };

export interface Attempt<Result> {
  /** Undefined when there was nothing for the caller. */
  readonly result: Result | undefined;
  /** Whether the stream may hold more already. */
  readonly more: boolean;
}

/**
 * Turns a read that returns at once into one that waits. A script cannot block, but unlike XREADGROUP it can check
 * a fencing token and stop at the cache's mark, and it needs no connection of its own for each Cluster slot.
 */
export class WaitingRead {
  readonly #link: BrokerDeps;
  readonly #lease: Lease;
  readonly #bell = new Notify();
  readonly close: () => void;

  constructor(link: BrokerDeps, lease: Lease, channel: string) {
    this.#link = link;
    this.#lease = lease;
    const ring = (): void => this.ring();
    this.close = link.subscriptions.add(channel, { onMessage: ring, onListening: ring });
    ring();
  }

  /** Has the next read begin without waiting. */
  ring(): void {
    this.#bell.notify();
  }

  /** Returns undefined once the lease has ended. `read` returns 'fenced' when a newer one has been seen. */
  async next<Result>(read: () => Promise<Attempt<Result> | 'fenced'>): Promise<Result | undefined> {
    const { clock } = this.#link;
    const { signal } = this.#lease;
    const onFailure = (error: unknown): void => logRedisError(this.#link, error, 'reading events');
    const quietSince = clock.now();
    while (true) {
      const isQuiet = clock.now() - quietSince > POLL.quietAfterMs;
      await this.#bell.wait(clock, untilNextTick(clock, isQuiet ? POLL.quietMs : POLL.busyMs), signal);
      const attempt = await retry(read, { clock, signal, onFailure }).catch(() => 'ended' as const);
      if (attempt === 'fenced' || attempt === 'ended') return undefined;
      if (attempt.more) this.#bell.notify();
      if (attempt.result !== undefined) return attempt.result;
    }
  }
}
