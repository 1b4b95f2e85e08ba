import type { Clock } from '@shardyard/async';
import { snowflakeTime } from '@shardyard/protocol';

const SAMPLE_COUNT = 9;

/**
 * Estimates when each interaction was created, which decides when to defer it and whether it has expired.
 *
 * The time in the interaction's id is not enough: if this machine's clock ran 3 s ahead of Discord's, every interaction
 * would look expired. So the age is the sum of two parts:
 *
 * - The wait in the broker, which is measured on Redis's clock alone.
 * - The delay from Discord to the broker. This measurement includes the difference between Discord's clock and ours.
 *   The median of recent delays is subtracted to remove that difference. Our clock never steps, so the median stays
 *   true when Redis's clock does.
 */
export class InteractionAges {
  readonly #clock: Clock;
  readonly #recentDelaysMs: number[] = [];
  /** This process's clock minus Redis's. */
  #offsetMs = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  recordRedisTime(redisNow: number): void {
    this.#offsetMs = this.#clock.now() - redisNow;
  }

  /** Returns the estimate on this process's clock. The caller has checked that `data.id` is a snowflake. */
  readonly createdAt = (data: Readonly<Record<string, unknown>>, entryId: string): number => {
    // An entry id starts with the time at which Redis stored the entry.
    // After Redis's clock was set back, new ids keep the old time, which is then in the future.
    const storedAt = Math.min(Number.parseInt(entryId, 10) + this.#offsetMs, this.#clock.now());
    const delayMs = storedAt - snowflakeTime(String(data.id));
    this.#recentDelaysMs.push(delayMs);
    if (this.#recentDelaysMs.length > SAMPLE_COUNT) this.#recentDelaysMs.shift();
    const middleIndex = Math.floor(this.#recentDelaysMs.length / 2);
    const medianDelayMs = this.#recentDelaysMs.toSorted((a, b) => a - b)[middleIndex] ?? delayMs;
    return storedAt - Math.max(0, delayMs - medianDelayMs);
  };
}
