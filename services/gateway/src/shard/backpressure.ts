import type { CancelTimer, Clock } from '@shardyard/async';
import type { Appender } from '@shardyard/broker';
import type { CloseReason } from './close-reason.ts';
import type { Connection } from './connection.ts';

const BUFFER_FULL: CloseReason = { reason: 'buffer-full', next: 'resume' };

/** While Redis works, this many buffered bytes are enough to keep it busy. More would only cost memory. */
const MAX_BYTES_BEFORE_PAUSE = 4 * 1024 * 1024;
/** If Redis stores nothing for this long, it counts as down. */
const STALL_MS = 1_000;
/** A paused connection is ended once the buffer holds this many times its limit. */
const MAX_OVERFLOW_FACTOR = 4;

/**
 * Limits the memory of events that wait for Redis. While Redis is only slow, shards stop reading for a moment. While it
 * is down, they keep reading until the buffer is full and then disconnect. Discord replays the rest when they resume.
 */
export class Backpressure {
  readonly #clock: Clock;
  readonly #appender: Appender;
  readonly #limitBytes: number;
  readonly #pauseBytes: number;
  readonly #paused = new Set<Connection>();
  #isRedisStalled = false;
  #cancelStall: CancelTimer | undefined;

  constructor(clock: Clock, appender: Appender, limitBytes: number) {
    this.#clock = clock;
    this.#appender = appender;
    this.#limitBytes = limitBytes;
    this.#pauseBytes = Math.min(MAX_BYTES_BEFORE_PAUSE, limitBytes / 4);
  }

  /** Whether the buffer has enough room for a disconnected shard to connect. */
  get hasRoom(): boolean {
    return this.#appender.bufferedBytes < this.#limitBytes / 2;
  }

  /** Called after each event that a connection delivers. */
  check(connection: Connection): void {
    const { bufferedBytes } = this.#appender;
    if (bufferedBytes < this.#pauseBytes) return;
    if (this.#isRedisStalled) {
      if (bufferedBytes >= this.#limitBytes) connection.end(BUFFER_FULL);
    } else if (!this.#paused.has(connection)) {
      this.#paused.add(connection);
      connection.setPaused(true);
      if (this.#paused.size === 1) this.#restartStallTimer();
    } else if (bufferedBytes >= MAX_OVERFLOW_FACTOR * this.#limitBytes) {
      // A paused socket still delivers the data that it has already read, and that can decompress to any size.
      connection.end(BUFFER_FULL);
    }
  }

  /** Called whenever a batch has left the buffer. */
  onStored(): void {
    if (this.#appender.bufferedBytes < this.#pauseBytes / 2) this.#unpauseAll('working');
    else if (this.#paused.size > 0) this.#restartStallTimer();
  }

  /** If no batch is stored in time, the paused shards read again, so that they still receive heartbeat ACKs. */
  #restartStallTimer(): void {
    this.#cancelStall?.();
    this.#cancelStall = this.#clock.after(STALL_MS, () => this.#unpauseAll('stalled'));
  }

  #unpauseAll(redis: 'working' | 'stalled'): void {
    this.#isRedisStalled = redis === 'stalled';
    this.#cancelStall?.();
    this.#cancelStall = undefined;
    if (this.#paused.size === 0) return;
    for (const connection of this.#paused) connection.setPaused(false);
    this.#paused.clear();
  }
}
