import type { AppendResult } from './append-result.ts';
import { EventClass, maxRecordBytes, type OutgoingEvent, writeRecord } from './record.ts';

/** What the `Appender` needs from a `ShardWriter` when it sends a batch. */
export interface SegmentWriter {
  readonly generation: number;
  readonly shard: number;
  /** The fencing token. It is undefined while it is unknown whether the lease is held, and 0 once writing has ended. */
  token(): number | undefined;
  isStandby(): boolean;
  /** Called before each attempt to send. Returns the position up to which earlier writers had sent to the partition. */
  beforeSend(segment: Segment): number;
  onResult(segment: Segment, result: AppendResult): void;
}

/** One shard's part of a batch. It may have no events, and only advance the shard's position. */
export interface Segment {
  readonly writer: SegmentWriter;
  readonly partition: number;
  readonly batch: Batch;
  /** Its index among the batch's segments, counted from 1 as in Lua. */
  readonly number: number;
  /** The position that the shard's previous segment for this partition reached. */
  readonly from: number;
  /** The position that this segment reaches. */
  through: number;
  /** A new resume state to store, or '' to keep the stored one. */
  resumeState: string;
}

/** These limits keep one script call to a few milliseconds. A larger event gets a batch of its own. */
const MAX_BYTES = 256 * 1024;
const MAX_EVENTS = 1_024;
const MAX_SEGMENTS = 256;

const MAX_SPARE_BUFFERS = 64;
const EMPTY_BUFFER: Buffer = Buffer.alloc(0);
/** Reusing buffers keeps memory use steady, because the garbage collector is slow to free them. */
const spareBuffers: Buffer[] = [];

function takeBuffer(minBytes: number): Buffer {
  if (minBytes > MAX_BYTES) return Buffer.allocUnsafeSlow(minBytes);
  return spareBuffers.pop() ?? Buffer.allocUnsafeSlow(MAX_BYTES);
}

/** The events for one call of append.lua. They are all for one partition, and may come from several shards. */
export class Batch {
  readonly segments: Segment[] = [];
  /** Becomes true at the first attempt to send the batch. Nothing is added after that. */
  isSealed = false;
  byteLength = 0;
  eventCount = 0;
  /** How many of the events are interactions. */
  interactionCount = 0;
  #buffer = EMPTY_BUFFER;

  get records(): Buffer {
    return this.#buffer.subarray(0, this.byteLength);
  }

  /** Without an event, it tells whether there is room for a segment that has no events. */
  hasRoom(event?: OutgoingEvent): boolean {
    if (this.isSealed || this.eventCount >= MAX_EVENTS || this.segments.length >= MAX_SEGMENTS) return false;
    // An empty batch takes an event of any size, because its buffer is chosen to fit the first event.
    if (!event || this.byteLength === 0) return true;
    return this.byteLength + maxRecordBytes(event) <= this.#buffer.length;
  }

  /** Returns the number of bytes that were added. */
  add(segment: Segment, event: OutgoingEvent): number {
    const start = this.byteLength;
    if (start === 0) this.#buffer = takeBuffer(maxRecordBytes(event));
    this.eventCount++;
    if (event.class === EventClass.interaction) this.interactionCount++;
    this.byteLength = writeRecord(this.#buffer, start, segment.number, event);
    return this.byteLength - start;
  }

  /** Gives the buffer to a later batch. Call it once Redis has answered. */
  releaseBuffer(): void {
    if (this.#buffer.length === MAX_BYTES && spareBuffers.length < MAX_SPARE_BUFFERS) spareBuffers.push(this.#buffer);
    this.#buffer = EMPTY_BUFFER;
  }
}
