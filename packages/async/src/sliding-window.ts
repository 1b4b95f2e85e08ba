/** Places that are taken, each until a known time. Times must be added in rising order. */
export class SlidingWindow {
  #freeAt: number[] = [];
  #first = 0;

  add(freeAt: number): void {
    this.#freeAt.push(freeAt);
  }

  /** How many places are taken at that time. */
  count(now: number): number {
    while ((this.#freeAt[this.#first] ?? Number.POSITIVE_INFINITY) <= now) this.#first++;
    if (this.#first * 2 > this.#freeAt.length) {
      this.#freeAt = this.#freeAt.slice(this.#first);
      this.#first = 0;
    }
    return this.#freeAt.length - this.#first;
  }

  /** When the place at that position, counted from the oldest, comes free. Call `count` first. */
  freeAt(position: number): number | undefined {
    return this.#freeAt[this.#first + position];
  }
}
