import type { Clock } from './clock.ts';

/** Wakes one waiting loop. If nobody is waiting, the next `wait` returns at once, so no notification is lost. */
export class Notify {
  #isNotified = false;
  #wake: (() => void) | undefined;

  notify(): void {
    this.#isNotified = true;
    this.#wake?.();
  }

  /** Resolves at the next `notify`, after `limitMs`, or when the signal aborts. Only one caller may wait at a time. */
  wait(clock: Clock, limitMs: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (this.#isNotified || signal?.aborted) {
        this.#isNotified = false;
        resolve();
        return;
      }
      const wake = (): void => {
        cancelTimer();
        signal?.removeEventListener('abort', wake);
        this.#wake = undefined;
        this.#isNotified = false;
        resolve();
      };
      const cancelTimer = clock.after(limitMs, wake);
      signal?.addEventListener('abort', wake);
      this.#wake = wake;
    });
  }
}
