const MOST_KEYS = 4_096;
const LONGEST_MS = 60_000;

/** Spares the writes that would only renew a key which was renewed a moment ago. */
export class RecentWrites {
  readonly #keys = new Set<string>();
  #since = 0;

  /** A yes counts as the write. `at` is in milliseconds and `ttl` in seconds. */
  isDue(key: string, at: number, ttl: number): boolean {
    if (this.#keys.size >= MOST_KEYS || Math.abs(at - this.#since) > Math.min(LONGEST_MS, (ttl * 1000) / 4)) {
      this.#keys.clear();
      this.#since = at;
    }
    return this.#keys.size < this.#keys.add(key).size;
  }
}
