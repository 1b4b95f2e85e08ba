import type { CancelTimer } from '@shardyard/async';
import type { Appender } from '@shardyard/broker';
import type { Connection } from './connection.ts';
import type { Ending } from './endings.ts';

const BUFFER_FULL: Ending = { reason: 'buffer-full', next: 'resume' };

/** Enough to keep Redis busy. More would only cost memory. */
const MOST_WHILE_FLOWING = 4 * 1024 * 1024;
/** With nothing stored for this long, Redis counts as away. */
const STALL_MS = 1_000;

/**
 * Bounds the events that wait for Redis. While Redis merely lags, shards stop reading for a moment. While it is away
 * they read on up to the bound, then close, and Discord keeps the rest for their resume.
 */
export class Backpressure {
  readonly #appender: Appender;
  readonly #limitBytes: number;
  readonly #pauseBytes: number;
  readonly #paused = new Set<Connection>();
  #isStalled = false;
  #cancelStall: CancelTimer | undefined;

  constructor(appender: Appender, limitBytes: number) {
    this.#appender = appender;
    this.#limitBytes = limitBytes;
    this.#pauseBytes = Math.min(MOST_WHILE_FLOWING, limitBytes / 4);
  }

  /** Whether a shard that is closed should connect. */
  get hasRoom(): boolean {
    return this.#appender.bufferedBytes < this.#limitBytes / 2;
  }

  /** Called after each event that a connection delivers. */
  check(connection: Connection): void {
    const { bufferedBytes } = this.#appender;
    if (bufferedBytes < this.#pauseBytes) return;
    if (this.#isStalled) {
      if (bufferedBytes >= this.#limitBytes) connection.end(BUFFER_FULL);
    } else if (!this.#paused.has(connection)) {
      this.#paused.add(connection);
      connection.setPaused(true);
      if (this.#paused.size === 1) this.#expectProgress();
    } else if (bufferedBytes >= 4 * this.#limitBytes) {
      // A paused socket still hands over what it had read, which can inflate to any size.
      connection.end(BUFFER_FULL);
    }
  }

  /** Called whenever a batch has left the buffer. */
  relieve(): void {
    if (this.#appender.bufferedBytes < this.#pauseBytes / 2) this.#resumeAll(false);
    else if (this.#paused.size > 0) this.#expectProgress();
  }

  #expectProgress(): void {
    this.#cancelStall?.();
    this.#cancelStall = this.#appender.link.clock.after(STALL_MS, () => this.#resumeAll(true));
  }

  #resumeAll(isStalled: boolean): void {
    this.#isStalled = isStalled;
    this.#cancelStall?.();
    this.#cancelStall = undefined;
    if (this.#paused.size === 0) return;
    for (const connection of this.#paused) connection.setPaused(false);
    this.#paused.clear();
  }
}
