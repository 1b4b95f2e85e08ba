import type { CancelTimer, Clock } from '@shardyard/async';

/** One timer that rings at the earliest time asked for. It may ring early, so the callback checks the time. */
export class Alarm {
  #at = Number.POSITIVE_INFINITY;
  #cancel: CancelTimer | undefined;

  set(clock: Clock, at: number, ring: () => void): void {
    if (at >= this.#at) return;
    this.clear();
    this.#at = at;
    this.#cancel = clock.after(at - clock.now(), () => {
      this.clear();
      ring();
    });
  }

  clear(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#at = Number.POSITIVE_INFINITY;
  }
}
