import { Notify, pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { type Appender, type Broker, trimStreams } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';

const BUSY_MS = 2 * TICK_MS;
const IDLE_MS = 60_000;
/** By then what was appended has been read and has aged out. */
const BUSY_LASTS_MS = 30_000;
/** The streams pass their cap by about this share of it for each gateway. */
const SHARE_BETWEEN_TRIMS = 0.02;
const LEAST_GAP_MS = 50;
const FULL_GAP_MS = 1_000;

/** Trims the streams: often under a flood, and rarely when nothing happens. */
export class Trimmer {
  readonly #broker: Broker;
  readonly #appender: Appender;
  readonly #maxEvents: number;
  readonly #bell = new Notify();
  #storedAtTrim = 0;
  #isRedisFull = false;

  constructor(broker: Broker, appender: Appender, maxEvents: number) {
    this.#broker = broker;
    this.#appender = appender;
    this.#maxEvents = maxEvents;
  }

  /** Called whenever a batch has been stored. */
  noteStored(): void {
    if (this.#appender.stored - this.#storedAtTrim >= this.#maxEvents * SHARE_BETWEEN_TRIMS) this.#bell.notify();
  }

  noteRedisFull(): void {
    this.#isRedisFull = true;
    this.#bell.notify();
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#broker;
    let activeAt = clock.now();
    let trimmedAt = activeAt;
    while (!signal.aborted) {
      await this.#bell.wait(clock, untilNextTick(clock, BUSY_MS), signal);
      const now = clock.now();
      const isFull = this.#isRedisFull;
      if (isFull || this.#appender.stored > this.#storedAtTrim) activeAt = now;
      if (signal.aborted || (now - activeAt > BUSY_LASTS_MS && now - trimmedAt < IDLE_MS)) continue;
      trimmedAt = now;
      this.#storedAtTrim = this.#appender.stored;
      this.#isRedisFull = false;
      await trimStreams(this.#broker, { maxEvents: this.#maxEvents, keepMs: isFull ? 0 : undefined }).catch((error) =>
        logRedisError(this.#broker, error, 'trimming the streams'),
      );
      await pause(clock, isFull ? FULL_GAP_MS : LEAST_GAP_MS, signal);
    }
  }
}
