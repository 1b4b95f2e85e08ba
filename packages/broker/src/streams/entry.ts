import type { StreamKind } from '@shardyard/protocol';

/** Names one of the broker's streams. */
export interface StreamAddress {
  readonly kind: StreamKind;
  readonly partition: number;
}

/** One event, as it is read from a stream. */
export interface StreamEntry {
  /** The entry's id in its stream. */
  readonly id: string;
  /** The event's name. */
  readonly t: string;
  /** Discord's JSON, not parsed. If another program wrote the entry, this may be any text. */
  readonly d: string;
  readonly shard: number;
  /** Discord's sequence number. */
  readonly s: number;
}

export interface AnnotatedEntry {
  readonly entry: StreamEntry;
  /** What the cache saved beside the entry, or ''. */
  readonly annotation: string;
}

/** A fifth field, on an event that is appended again because Redis lost it. Handlers may have run for it before. */
export const REPLAYED_FIELD = 'replayed';

/**
 * Scripts return their entries as one flat list, because nested replies cost more to parse. An entry is these five
 * values: id, t, d, shard, s. Some scripts add more values after each entry.
 */
export const VALUES_PER_ENTRY = 5;

/** Reads the entry that begins at index `start` of a script's flat list. */
export function entryAt(values: readonly string[], start: number): StreamEntry {
  return {
    id: values[start] ?? '',
    t: values[start + 1] ?? '',
    d: values[start + 2] ?? '',
    shard: Number(values[start + 3]),
    s: Number(values[start + 4]),
  };
}
