import { SHARD_TAKEOVER_MS } from '@shardyard/protocol';

const SECONDS_KEPT = 60;
/** The rate says what a takeover must replay, so it is measured over the time of the slowest one. */
const WINDOW_SECONDS = SHARD_TAKEOVER_MS.silent / 1000;

/** Counts a shard's events in each second of the last minute. */
export class EventRate {
  /** The count of a second is at that second modulo the length. */
  readonly #counts = new Uint32Array(SECONDS_KEPT);
  #second = 0;

  add(now: number): void {
    this.#moveTo(now);
    const index = this.#second % SECONDS_KEPT;
    this.#counts[index] = (this.#counts[index] as number) + 1;
  }

  /** The events per second in the busiest window. */
  peak(now: number): number {
    this.#moveTo(now);
    const countAt = (index: number): number =>
      index < 0 ? 0 : (this.#counts[(this.#second + 1 + index) % SECONDS_KEPT] as number);
    let inWindow = 0;
    let highest = 0;
    for (let index = 0; index < SECONDS_KEPT; index++) {
      inWindow += countAt(index) - countAt(index - WINDOW_SECONDS);
      highest = Math.max(highest, inWindow);
    }
    return highest / WINDOW_SECONDS;
  }

  #moveTo(now: number): void {
    const second = Math.floor(now / 1000);
    const firstToClear = Math.max(this.#second, second - SECONDS_KEPT) + 1;
    for (let each = firstToClear; each <= second; each++) this.#counts[each % SECONDS_KEPT] = 0;
    this.#second = second;
  }
}
