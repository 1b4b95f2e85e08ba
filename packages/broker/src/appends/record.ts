/** Says which stream takes an event, and whether two sessions that hold one guild both get it. */
export const EventClass = {
  shared: 0,
  interaction: 1,
  /** The answer to a command, which only the session that asked gets. */
  answer: 2,
  /** About a session as a whole, such as READY. */
  session: 3,
  /** No event, but a partition's share of READY's guilds, which the cache finds beside the stream. */
  roster: 4,
} as const;

export type EventClass = (typeof EventClass)[keyof typeof EventClass];

/** One event on its way to a partition. Its bytes are copied at once, so the caller may reuse everything. */
export interface OutgoingEvent {
  /** Rises with each event of a shard, across its sessions. */
  position: number;
  class: EventClass;
  /** `id >> 22` of its guild. Without a guild, that of its channel or user, negated. */
  routingId: number;
  /** At most 255 bytes. */
  t: Uint8Array;
  s: number;
  /** `d` is this buffer from `start` to `end`. */
  bytes: Buffer;
  start: number;
  end: number;
}

/** How Lua's `struct` reads a record: segment, class, position, subject, t, s, d. */
export const RECORD_FORMAT = '<HBddBc0Bc0I4c0';

const FIXED_BYTES = 25;
const MOST_DIGITS = 16;

export const mostBytesOf = (event: OutgoingEvent): number =>
  FIXED_BYTES + MOST_DIGITS + event.t.length + event.end - event.start;

/** Returns where the record ends. */
export function writeRecord(target: Buffer, offset: number, segment: number, event: OutgoingEvent): number {
  const { t, s } = event;
  let at = target.writeUInt16LE(segment, offset);
  target[at++] = event.class;
  at = target.writeDoubleLE(event.position, at);
  at = target.writeDoubleLE(event.routingId, at);
  target[at++] = t.length;
  for (let index = 0; index < t.length; index++) target[at++] = t[index] as number;
  let digits = 1;
  for (let power = 10; power <= s; power *= 10) digits++;
  target[at] = digits;
  for (let place = digits, rest = s; place > 0; place--, rest = Math.floor(rest / 10)) {
    target[at + place] = 0x30 + (rest % 10);
  }
  at = target.writeUInt32LE(event.end - event.start, at + digits + 1);
  return at + event.bytes.copy(target, at, event.start, event.end);
}
