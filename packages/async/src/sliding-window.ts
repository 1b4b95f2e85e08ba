/** Counts the recent uses of a rate limit. Each use counts until its own expiry time. Add the times in rising order. */
export class SlidingWindow {
  #expiryTimes: number[] = [];
  /** This many times at the start of the list have passed. */
  #expiredCount = 0;

  add(expiresAt: number): void {
    this.#expiryTimes.push(expiresAt);
  }

  /** How many uses have not expired at that time. */
  count(now: number): number {
    while ((this.#expiryTimes[this.#expiredCount] ?? Number.POSITIVE_INFINITY) <= now) this.#expiredCount++;
    // Copying the list is slow, so the expired times are removed only when they are more than half of it.
    if (this.#expiredCount * 2 > this.#expiryTimes.length) {
      this.#expiryTimes = this.#expiryTimes.slice(this.#expiredCount);
      this.#expiredCount = 0;
    }
    return this.#expiryTimes.length - this.#expiredCount;
  }

  /** When a use expires. Position 0 is the oldest use that still counts. Call `count` first. */
  freeAt(position: number): number | undefined {
    return this.#expiryTimes[this.#expiredCount + position];
  }
}
