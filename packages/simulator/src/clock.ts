/** The simulator's source of time. A test can pass its own clock and move time forward by hand. */
export interface Clock {
  now(): number;
  /** Returns a function that cancels the timer. */
  after(delayMs: number, callback: () => void): () => void;
}

/** `setTimeout` fires at once if its delay is longer than this. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const realClock: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, Math.min(Math.ceil(delayMs), MAX_TIMEOUT_MS));
    return () => clearTimeout(timer);
  },
};

/** A clock whose timers can all be cancelled at once, so that a closed simulator keeps no process alive. */
export class StoppableClock implements Clock {
  readonly #source: Clock;
  readonly #pending = new Set<() => void>();
  #stopped = false;

  constructor(source: Clock) {
    this.#source = source;
  }

  now(): number {
    return this.#source.now();
  }

  after(delayMs: number, callback: () => void): () => void {
    if (this.#stopped || delayMs === Infinity) return () => {};
    const cancel = (): void => {
      this.#pending.delete(cancel);
      cancelSource();
    };
    const cancelSource = this.#source.after(delayMs, () => {
      this.#pending.delete(cancel);
      callback();
    });
    this.#pending.add(cancel);
    return cancel;
  }

  stop(): void {
    this.#stopped = true;
    for (const cancel of this.#pending) cancel();
  }
}
