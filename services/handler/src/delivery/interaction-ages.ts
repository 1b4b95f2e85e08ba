import type { Clock } from '@shardyard/async';
import { snowflakeTime } from '@shardyard/protocol';

const SAMPLE_COUNT = 9;
/** A smaller change in the difference between the clocks is probably a slow reply. */
const MIN_STEP_MS = 500;

/**
 * Estimates when each interaction was created, which decides when to defer it and whether it has expired.
 *
 * The time in the interaction's id is not enough: if this machine's clock ran 3 s ahead of Discord's, every interaction
 * would look expired. So the age is the sum of two parts:
 *
 * - The wait in the broker, which is measured on Redis's clock alone. A step forward of that clock is not counted.
 * - The delay from Discord to the broker. This measurement includes the difference between Discord's clock and ours.
 *   The median of recent delays is subtracted to remove that difference. Our clock never steps, so the median stays
 *   true when Redis's clock does.
 */
export class InteractionAges {
  readonly #clock: Clock;
  readonly #recentDelaysMs: number[] = [];
  /** This process's clock minus Redis's. */
  #offsetMs = 0;
  /** The offset before the latest step forward, which applies to the entries with ids up to `untilMs`. */
  #beforeStep = { offsetMs: 0, untilMs: 0 };

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  recordRedisTime(redisNow: number): void {
    const stepMs = redisNow - (this.#clock.now() - this.#offsetMs);
    // Redis's clock skipped the length of the step. The middle of it leaves room for a slow reply on both sides.
    if (stepMs >= MIN_STEP_MS) this.#beforeStep = { offsetMs: this.#offsetMs, untilMs: redisNow - stepMs / 2 };
    this.#offsetMs = this.#clock.now() - redisNow;
  }

  /** Returns the estimate on this process's clock. The caller has checked that `data.id` is a snowflake. */
  readonly createdAt = (data: Readonly<Record<string, unknown>>, entryId: string): number => {
    // An entry id starts with the time at which Redis stored the entry.
    const entryMs = Number.parseInt(entryId, 10);
    const offsetMs = entryMs <= this.#beforeStep.untilMs ? this.#beforeStep.offsetMs : this.#offsetMs;
    // After Redis's clock was set back, new ids keep the old time, which is then in the future.
    const storedAt = Math.min(entryMs + offsetMs, this.#clock.now());
    const delayMs = storedAt - snowflakeTime(String(data.id));
    this.#recentDelaysMs.push(delayMs);
    if (this.#recentDelaysMs.length > SAMPLE_COUNT) this.#recentDelaysMs.shift();
    const middleIndex = Math.floor(this.#recentDelaysMs.length / 2);
    const medianDelayMs = this.#recentDelaysMs.toSorted((a, b) => a - b)[middleIndex] ?? delayMs;
    return storedAt - Math.max(0, delayMs - medianDelayMs);
  };
}
