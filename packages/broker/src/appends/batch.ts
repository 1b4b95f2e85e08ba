import { mostBytesOf, type OutgoingEvent, writeRecord } from './record.ts';
import type { Verdict } from './scripts.ts';

/** What a lane needs to know of a writer when it sends a batch. */
export interface Sender {
  readonly generation: number;
  readonly shard: number;
  /** Undefined while nothing may be sent. 0 once its events are to be refused. */
  token(): number | undefined;
  isStandby(): boolean;
  /** The segment is about to leave. Returns the position up to which earlier writers had sent to its partition. */
  sending(segment: Segment): number;
  settle(segment: Segment, verdict: Verdict): void;
}

/** One writer's part of a batch. */
export interface Segment {
  readonly sender: Sender;
  readonly partition: number;
  readonly batch: Batch;
  /** Counted from 1, for Lua. */
  readonly number: number;
  readonly from: number;
  through: number;
  note: string;
}

/** These keep one script call to a few milliseconds. A larger event travels alone. */
const MOST_BYTES = 256 * 1024;
const MOST_EVENTS = 1_024;
const MOST_SEGMENTS = 256;
const MOST_SPARE_BUFFERS = 64;

const NO_BYTES: Buffer = Buffer.alloc(0);
const spareBuffers: Buffer[] = [];

/** Events for one partition, packed as the append script reads them. */
export class Batch {
  readonly segments: Segment[] = [];
  /** Once true, nothing more is added. */
  isSealed = false;
  length = 0;
  events = 0;
  #buffer = NO_BYTES;

  get records(): Buffer {
    return this.#buffer.subarray(0, this.length);
  }

  hasRoom(event?: OutgoingEvent): boolean {
    if (this.isSealed || this.events >= MOST_EVENTS || this.segments.length >= MOST_SEGMENTS) return false;
    return !event || this.length === 0 || this.length + mostBytesOf(event) <= this.#buffer.length;
  }

  /** Returns the bytes that it took. */
  add(segment: Segment, event: OutgoingEvent): number {
    const start = this.length;
    if (start === 0) {
      const needed = mostBytesOf(event);
      this.#buffer =
        (needed <= MOST_BYTES && spareBuffers.pop()) || Buffer.allocUnsafeSlow(Math.max(needed, MOST_BYTES));
    }
    this.events++;
    this.length = writeRecord(this.#buffer, start, segment.number, event);
    return this.length - start;
  }

  /** Reusing buffers keeps memory flat: the garbage collector is slow to notice them. */
  recycle(): void {
    if (this.#buffer.length === MOST_BYTES && spareBuffers.length < MOST_SPARE_BUFFERS) spareBuffers.push(this.#buffer);
    this.#buffer = NO_BYTES;
  }
}
