/** Counts the recent uses of a rate limit. Each use counts until its own expiry time. Add the times in rising order. */
export class SlidingWindow {
  #freeAt: number[] = [];
  #first = 0;

  add(freeAt: number): void {
    this.#freeAt.push(freeAt);
  }

  /** How many uses have not expired at that time. */
  count(now: number): number {
    while ((this.#freeAt[this.#first] ?? Number.POSITIVE_INFINITY) <= now) this.#first++;
    if (this.#first * 2 > this.#freeAt.length) {
      this.#freeAt = this.#freeAt.slice(this.#first);
      this.#first = 0;
    }
    return this.#freeAt.length - this.#first;
  }

  /** When a use expires. Position 0 is the oldest use that still counts. Call `count` first. */
  freeAt(position: number): number | undefined {
    return this.#freeAt[this.#first + position];
  }
}
