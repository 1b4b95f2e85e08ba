import type { CancelTimer, Clock } from './clock.ts';

interface Timer {
  readonly dueAt: number;
  readonly callback: () => void;
}

const letPromisesSettle = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** A clock that moves only when a test moves it. */
export class ManualClock implements Clock {
  #now: number;
  #timers: Timer[] = [];

  constructor(startMs = 0) {
    this.#now = startMs;
  }

  get pendingTimers(): number {
    return this.#timers.length;
  }

  now(): number {
    return this.#now;
  }

  after(delayMs: number, callback: () => void): CancelTimer {
    const timer = { dueAt: this.#now + Math.max(0, delayMs), callback };
    // The timers stay sorted by time. Timers with the same time fire in the order in which they were set.
    const previousIndex = this.#timers.findLastIndex((other) => other.dueAt <= timer.dueAt);
    this.#timers.splice(previousIndex + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index !== -1) this.#timers.splice(index, 1);
    };
  }

  /** Moves the time forward and fires the timers that are due, in order. Promises settle after each timer. */
  async advance(ms: number): Promise<void> {
    const target = this.#now + ms;
    await letPromisesSettle();
    for (let next = this.#timers[0]; next && next.dueAt <= target; next = this.#timers[0]) {
      this.#timers.shift();
      this.#now = next.dueAt;
      next.callback();
      await letPromisesSettle();
    }
    this.#now = target;
  }
}
