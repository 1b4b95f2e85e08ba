// The binary form in which events are sent to append.lua. All records of a batch are one argument, which costs much
// less than several arguments for each event.

/** Decides which stream gets an event, and how the event is treated while two sets of shards run during a reshard. */
export const EventClass = {
  /** An ordinary event. Every session that has the guild receives it. */
  shared: 0,
  /** Goes to the interactions stream. */
  interaction: 1,
  /** The answer to a gateway command. Only the session that sent the command receives it. */
  answer: 2,
  /** An event about a session as a whole, such as READY. */
  session: 3,
  /** Not an event, but one partition's part of a READY guild list. It is stored beside the stream, for the cache. */
  guildList: 4,
} as const;

export type EventClass = (typeof EventClass)[keyof typeof EventClass];

/** One event on its way to a partition. It is copied at once, so the caller may reuse the object and its buffers. */
export interface OutgoingEvent {
  /** Rises with each event of a shard, across its sessions. */
  position: number;
  class: EventClass;
  /** The time part of the guild's id. Without a guild, it is minus the time part of the channel's or user's id. */
  routingId: number;
  /** The event's name, in at most 255 bytes. */
  t: Uint8Array;
  /** Discord's sequence number. */
  s: number;
  /** The payload `d` is the part of this buffer from `start` to `end`. */
  bytes: Buffer;
  start: number;
  end: number;
}

/**
 * The layout of a record, as a format for Lua's `struct.unpack`. Numbers are little-endian (`<`).
 *
 * | Format | Bytes      | Value                                     |
 * |--------|------------|-------------------------------------------|
 * | H      | 2          | the number of the shard's batch segment   |
 * | B      | 1          | the class                                 |
 * | d      | 8          | the position                              |
 * | d      | 8          | the routing id                            |
 * | Bc0    | 1 + length | the length of `t`, then `t`               |
 * | Bc0    | 1 + length | the number of digits of `s`, then these   |
 * | I4c0   | 4 + length | the length of `d`, then `d`               |
 */
export const RECORD_FORMAT = '<HBddBc0Bc0I4c0';

/** The sum of the fixed sizes in the table above. */
const FIXED_BYTES = 25;
const MAX_SEQUENCE_DIGITS = 16;
const ASCII_ZERO = 0x30;

export const maxRecordBytes = (event: OutgoingEvent): number =>
  FIXED_BYTES + MAX_SEQUENCE_DIGITS + event.t.length + event.end - event.start;

/** Writes one record at `offset`, and returns the offset after it. It runs for every event, so it allocates nothing. */
export function writeRecord(target: Buffer, offset: number, segmentNumber: number, event: OutgoingEvent): number {
  const { t, s } = event;
  let nextOffset = target.writeUInt16LE(segmentNumber, offset);
  target[nextOffset++] = event.class;
  nextOffset = target.writeDoubleLE(event.position, nextOffset);
  nextOffset = target.writeDoubleLE(event.routingId, nextOffset);

  target[nextOffset++] = t.length;
  for (let index = 0; index < t.length; index++) target[nextOffset++] = t[index] as number;

  // `s` is written as decimal digits, from the last to the first, without making a string.
  let digitCount = 1;
  for (let power = 10; power <= s; power *= 10) digitCount++;
  target[nextOffset++] = digitCount;
  for (let index = digitCount - 1, rest = s; index >= 0; index--, rest = Math.floor(rest / 10)) {
    target[nextOffset + index] = ASCII_ZERO + (rest % 10);
  }
  nextOffset += digitCount;

  nextOffset = target.writeUInt32LE(event.end - event.start, nextOffset);
  const copiedBytes = event.bytes.copy(target, nextOffset, event.start, event.end);
  return nextOffset + copiedBytes;
}
