import { Queue } from './queue.ts';

/** Counts events in a sliding time window. */
export class SlidingCount {
  readonly #times = new Queue<number>();

  /** Records one event, and returns how many events the window then holds. */
  add(now: number, windowMs: number): number {
    this.#times.push(now);
    return this.count(now, windowMs);
  }

  count(now: number, windowMs: number): number {
    while ((this.#times.at(0) ?? Infinity) <= now - windowMs) this.#times.shift();
    return this.#times.length;
  }
}
