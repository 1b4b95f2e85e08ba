import type { CancelTimer, Clock } from '@shardyard/async';
import type { Appender } from '@shardyard/broker';
import type { CloseReason } from './close-reason.ts';
import type { Connection } from './connection.ts';

type Pausable = Pick<Connection, 'setPaused' | 'end' | 'hasEnded'>;

const BUFFER_FULL: CloseReason = { reason: 'buffer-full', next: 'resume' };

/** While Redis works, this many buffered bytes are enough to keep it busy. More would only cost memory. */
const MAX_BYTES_BEFORE_PAUSE = 4 * 1024 * 1024;
/** If Redis stores nothing for this long, it counts as down. */
const STALL_MS = 1_000;
/** A paused connection is ended once the buffer holds this many times its limit. */
const MAX_OVERFLOW_FACTOR = 4;

/**
 * Limits the memory of events that wait for Redis. While Redis is only slow, shards stop reading for a moment. While it
 * is down, they read until the buffer is full, and then stop reading until it is back.
 *
 * They do not disconnect, because Discord's replay holds only seconds of a busy shard's events. An open connection
 * keeps the session for as long as Discord lets events wait.
 */
export class Backpressure {
  readonly #clock: Clock;
  readonly #appender: Pick<Appender, 'bufferedBytes'>;
  readonly #limitBytes: number;
  readonly #pauseBytes: number;
  readonly #paused = new Set<Pausable>();
  #isRedisStalled = false;
  #cancelStall: CancelTimer | undefined;

  constructor(clock: Clock, appender: Pick<Appender, 'bufferedBytes'>, limitBytes: number) {
    this.#clock = clock;
    this.#appender = appender;
    this.#limitBytes = limitBytes;
    this.#pauseBytes = Math.min(MAX_BYTES_BEFORE_PAUSE, limitBytes / 4);
  }

  /** Whether a disconnected shard may connect. It may even if it will be paused at once, because a resume is urgent. */
  get hasRoom(): boolean {
    return this.#appender.bufferedBytes < (MAX_OVERFLOW_FACTOR * this.#limitBytes) / 2;
  }

  /** Whether the shards read nothing until Redis is back. */
  get isFull(): boolean {
    return this.#isRedisStalled && this.#paused.size > 0;
  }

  /** Called after each event that a connection delivers. */
  check(connection: Pausable): void {
    const { bufferedBytes } = this.#appender;
    if (bufferedBytes < (this.#isRedisStalled ? this.#limitBytes : this.#pauseBytes)) return;
    if (!this.#paused.has(connection)) {
      if (this.#isRedisStalled) this.#forgetEnded();
      this.#paused.add(connection);
      connection.setPaused(true);
    }
    // A paused socket still delivers the data that it has already read, and that can decompress to any size.
    if (bufferedBytes >= MAX_OVERFLOW_FACTOR * this.#limitBytes) connection.end(BUFFER_FULL);
    if (!this.#isRedisStalled && !this.#cancelStall) this.#startStallTimer();
  }

  /** Called whenever a batch has left the buffer. */
  onStored(): void {
    this.#cancelStall?.();
    this.#cancelStall = undefined;
    // In a Cluster, some partitions can work while others are down. So a stall lasts until the buffer has drained.
    if (this.#appender.bufferedBytes < this.#pauseBytes / 2) {
      this.#isRedisStalled = false;
      this.#unpauseAll();
    } else if (this.#isRedisStalled) {
      if (this.#appender.bufferedBytes < this.#limitBytes / 2) this.#unpauseAll();
    } else if (this.#paused.size > 0) this.#startStallTimer();
  }

  /** If no batch is stored in time, the paused shards read again, until the buffer is full. */
  #startStallTimer(): void {
    this.#cancelStall = this.#clock.after(STALL_MS, () => {
      this.#cancelStall = undefined;
      this.#isRedisStalled = true;
      if (this.#appender.bufferedBytes < this.#limitBytes) this.#unpauseAll();
    });
  }

  /** A stall can last for hours, and shards may reconnect meanwhile. */
  #forgetEnded(): void {
    for (const connection of this.#paused) if (connection.hasEnded) this.#paused.delete(connection);
  }

  #unpauseAll(): void {
    if (this.#paused.size === 0) return;
    for (const connection of this.#paused) connection.setPaused(false);
    this.#paused.clear();
  }
}
