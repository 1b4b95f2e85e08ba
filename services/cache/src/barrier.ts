import type { CancelTimer, Clock } from '@shardyard/async';

/** A slow batch, such as one for a failed Cluster node, delays a step of the others by at most this long. */
const MAX_WAIT_MS = 5;

/**
 * Keeps the batches of all partitions in step. They need different numbers of round trips to plan. Without this, their
 * writes and commits would travel in several commands, and would wake each handler several times.
 */
export class Barrier {
  readonly #clock: Clock;
  #runningCount = 0;
  #waiters: (() => void)[] = [];
  #cancelTimer: CancelTimer | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Runs the work of one batch, which may call `wait`. */
  async run(work: () => Promise<void>): Promise<void> {
    this.#runningCount++;
    try {
      await work();
    } finally {
      this.#runningCount--;
      if (this.#waiters.length >= this.#runningCount) this.#release();
    }
  }

  /** Resolves when every running batch is waiting here. */
  wait(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiters.push(resolve);
      if (this.#waiters.length >= this.#runningCount) this.#release();
      else this.#cancelTimer ??= this.#clock.after(MAX_WAIT_MS, () => this.#release());
    });
  }

  #release(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}
