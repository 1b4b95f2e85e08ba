import { Notify, pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { type Appender, type Broker, trimStreams } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';

const BUSY_INTERVAL_MS = 2 * TICK_MS;
const IDLE_INTERVAL_MS = 60_000;
/**
 * Trimming stays frequent for this long after the last append. By then the entries have been read and can be removed.
 */
const BUSY_PERIOD_MS = 30_000;
/**
 * A trim also runs each time this gateway has stored this fraction of BROKER_MAX_EVENTS. So each gateway lets the
 * streams exceed their limit by about this fraction.
 */
const FRACTION_BETWEEN_TRIMS = 0.02;
const MIN_PAUSE_MS = 50;
const PAUSE_WHILE_FULL_MS = 1_000;

/** Removes old entries from the streams: often while many events arrive, and rarely while none do. */
export class Trimmer {
  readonly #broker: Broker;
  readonly #appender: Appender;
  readonly #maxEvents: number;
  readonly #maxBytes: number;
  readonly #trimNeeded = new Notify();
  #storedCountAtLastTrim = 0;
  #isRedisFull = false;

  constructor(broker: Broker, appender: Appender, maxEvents: number, maxBytes: number) {
    this.#maxBytes = maxBytes;
    this.#broker = broker;
    this.#appender = appender;
    this.#maxEvents = maxEvents;
  }

  /** Called whenever a batch has been stored. */
  onStored(): void {
    const storedSinceTrim = this.#appender.stored - this.#storedCountAtLastTrim;
    if (storedSinceTrim >= this.#maxEvents * FRACTION_BETWEEN_TRIMS) this.#trimNeeded.notify();
  }

  onRedisFull(): void {
    this.#isRedisFull = true;
    this.#trimNeeded.notify();
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#broker;
    let lastActiveAt = clock.now();
    let trimmedAt = lastActiveAt;
    while (!signal.aborted) {
      await this.#trimNeeded.wait(clock, untilNextTick(clock, BUSY_INTERVAL_MS), signal);
      const now = clock.now();
      const isFull = this.#isRedisFull;
      if (isFull || this.#appender.stored > this.#storedCountAtLastTrim) lastActiveAt = now;
      const isIdle = now - lastActiveAt > BUSY_PERIOD_MS;
      const hasTrimmedRecently = now - trimmedAt < IDLE_INTERVAL_MS;
      if (signal.aborted || (isIdle && hasTrimmedRecently)) continue;
      trimmedAt = now;
      this.#storedCountAtLastTrim = this.#appender.stored;
      this.#isRedisFull = false;
      // While Redis is full, acknowledged entries are removed at once, however new they are.
      await trimStreams(this.#broker, {
        maxEvents: this.#maxEvents,
        maxBytes: this.#maxBytes,
        keepMs: isFull ? 0 : undefined,
      }).catch((error) => logRedisError(this.#broker, error, 'trimming the streams'));
      await pause(clock, isFull ? PAUSE_WHILE_FULL_MS : MIN_PAUSE_MS, signal);
    }
  }
}
