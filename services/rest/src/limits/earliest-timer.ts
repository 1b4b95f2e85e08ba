import type { CancelTimer, Clock } from '@shardyard/async';

/**
 * A single timer that fires at the earliest of the times that it was set to. Later times are ignored, so the callback
 * must check whether its work is due, and set the timer again if it is not.
 */
export class EarliestTimer {
  #firesAt = Number.POSITIVE_INFINITY;
  #cancel: CancelTimer | undefined;

  set(clock: Clock, dueAt: number, callback: () => void): void {
    if (dueAt >= this.#firesAt) return;
    this.clear();
    this.#firesAt = dueAt;
    this.#cancel = clock.after(dueAt - clock.now(), () => {
      this.clear();
      callback();
    });
  }

  clear(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#firesAt = Number.POSITIVE_INFINITY;
  }
}
