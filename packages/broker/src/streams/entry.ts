export interface StreamEntry {
  /** The entry's id in its stream. */
  readonly id: string;
  /** The event's name. */
  readonly t: string;
  /** Discord's JSON, unparsed. Another writer may have put anything here. */
  readonly d: string;
  readonly shard: number;
  readonly s: number;
}

/** A fifth field, on an event that is appended again because Redis lost it. Handlers may have had it before. */
export const REPLAYED_FIELD = 'replayed';

/** A read stops at whichever comes first. One entry larger than the bytes still comes through, alone. */
export const BATCH_LIMITS: { readonly count: number; readonly bytes: number } = { count: 256, bytes: 512 * 1024 };

/** Another instance has taken the partition over. */
export class FencedError extends Error {
  override readonly name = 'FencedError';

  constructor(stream: string) {
    super(`A newer lease has taken over ${stream}.`);
  }
}

/** Scripts return entries flat, since nested replies cost more to parse: id, t, d, shard, s. */
export function entryAt(fields: readonly string[], at: number): StreamEntry {
  return {
    id: fields[at] ?? '',
    t: fields[at + 1] ?? '',
    d: fields[at + 2] ?? '',
    shard: Number(fields[at + 3]),
    s: Number(fields[at + 4]),
  };
}
