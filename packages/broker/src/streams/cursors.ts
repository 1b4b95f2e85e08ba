// For a reader that keeps its own place in a stream, because it must be able to go back. The gateway proxy is one.
import { defineCombinedScript, defineScript } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import type { StreamAddress } from './entry.ts';
import { searchableList } from './searchable-list.ts';

/** A place in a stream. It is stored as JSON with these field names. */
export interface StreamCursor {
  /** The id of the last entry that has been read. */
  readonly id: string;
  /** How many entries had been added to the stream up to that id. It tells how many a trim has taken from the reader. */
  readonly count: number;
}

export interface CursorEntry {
  /** The place just after this entry. */
  readonly cursor: StreamCursor;
  readonly t: string;
  /** '' if the payload is over MAX_EVENT_BYTES, or has a zero byte, which no JSON has. */
  readonly d: string;
  /** '' if the entry has none, or if its type is not in `annotate`. */
  readonly annotation: string;
}

export interface CursorBatch {
  readonly entries: readonly CursorEntry[];
  /** Where the next read starts. It is also past the entries that were not wanted. */
  readonly end: StreamCursor;
  readonly hasMore: boolean;
  /** How many entries after the cursor were trimmed before this read. */
  readonly trimmedCount: number;
  /** Redis's time, which is the clock of the entries' ids. */
  readonly nowMs: number;
}

export type CursorReadOptions = ({ readonly only: readonly string[] } | { readonly except: readonly string[] }) & {
  /** The event types whose annotations are wanted. */
  readonly annotate?: readonly string[];
  /** Events are read up to the cache cursor. With this, they include the batch that the cache is applying. */
  readonly includeBeingApplied?: boolean;
  /** Reads up to this id, whatever the cache has applied. */
  readonly upToId?: string;
};

/**
 * The script returns its values as one text, because that costs far less to parse than a list. They are these, and then
 * for each entry its id, count, t, d and annotation.
 */
type ReplyHeader = [endId: string, endCount: string, hasMore: string, trimmedCount: string, nowMs: string];
const SEPARATOR = '\0';
const VALUES_IN_HEADER = 5;
const VALUES_PER_ENTRY = 5;

const readScript = defineCombinedScript<string>(new URL('../lua/read-from-cursor.lua', import.meta.url), LUA_CONSTANTS);
const endScript = defineScript<[id: string, count: number]>(
  new URL('../lua/read-end-cursor.lua', import.meta.url),
  LUA_CONSTANTS,
);
const moveGroupScript = defineCombinedScript<null>(new URL('../lua/move-group.lua', import.meta.url));

/** When the entry was appended, in Unix milliseconds. An id is "<milliseconds>-<counter>". */
export const timeOfEntry = (id: string): number => Number.parseInt(id, 10);

const counterOf = (id: string): number => Number(id.slice(id.indexOf('-') + 1));

export function isBeforeCursor(a: StreamCursor, b: StreamCursor): boolean {
  return (timeOfEntry(a.id) - timeOfEntry(b.id) || counterOf(a.id) - counterOf(b.id)) < 0;
}

/** Returns undefined for an empty list. */
export function lowestCursor(cursors: readonly StreamCursor[]): StreamCursor | undefined {
  return cursors.reduce<StreamCursor | undefined>(
    (lowest, each) => (lowest && isBeforeCursor(lowest, each) ? lowest : each),
    undefined,
  );
}

/** Reads one batch of the entries after the cursor. It changes nothing in Redis. */
export async function readFromCursor(
  { redis, keys }: BrokerDeps,
  { kind, partition }: StreamAddress,
  cursor: StreamCursor,
  options: CursorReadOptions,
): Promise<CursorBatch> {
  const cacheLimit = options.includeBeingApplied ? 'annotated' : 'applied';
  const stopAt = options.upToId ?? (kind === 'events' ? cacheLimit : '+');
  const filter =
    'only' in options ? ['only', searchableList(options.only)] : ['except', searchableList(options.except)];
  const args = [cursor.id, cursor.count, stopAt, ...filter, searchableList(options.annotate ?? [])];
  const scriptKeys = [keys.stream(kind, partition), keys.annotations(partition), keys.readers(kind, partition)];
  const reply = await readScript(redis, scriptKeys, args);
  const values = reply.split(SEPARATOR);
  const [endId, endCount, hasMore, trimmedCount, nowMs] = values as ReplyHeader;
  const entries: CursorEntry[] = [];
  for (let at = VALUES_IN_HEADER; at < values.length; at += VALUES_PER_ENTRY) {
    entries.push({
      cursor: { id: values[at] ?? '', count: Number(values[at + 1]) },
      t: values[at + 2] ?? '',
      d: values[at + 3] ?? '',
      annotation: values[at + 4] ?? '',
    });
  }
  return {
    entries,
    end: { id: endId, count: Number(endCount) },
    hasMore: hasMore === '1',
    trimmedCount: Number(trimmedCount),
    nowMs: Number(nowMs),
  };
}

/** The cursor of a reader that wants only the entries to come. For events that is the cache cursor. */
export async function readEndCursor(
  { redis, keys }: BrokerDeps,
  { kind, partition }: StreamAddress,
): Promise<StreamCursor> {
  const [id, count] = await endScript(redis, [keys.stream(kind, partition)], [kind]);
  return { id, count };
}

/** Returns the cursor after the entries that were trimmed or appended before the time, which is in Unix milliseconds. */
export async function skipEntriesBefore(
  deps: BrokerDeps,
  stream: StreamAddress,
  cursor: StreamCursor,
  timeMs: number,
): Promise<StreamCursor> {
  const options = { only: [], upToId: `${Math.max(0, Math.floor(timeMs))}-0` };
  let batch = await readFromCursor(deps, stream, cursor, options);
  while (batch.hasMore) batch = await readFromCursor(deps, stream, batch.end, options);
  return batch.end;
}

/** Puts a consumer group at the cursor, so that trims keep the entries after it and `status` shows how many they are. */
export async function moveGroupTo(
  { redis, keys }: BrokerDeps,
  { kind, partition }: StreamAddress,
  group: string,
  { id, count }: StreamCursor,
): Promise<void> {
  await moveGroupScript(redis, [keys.stream(kind, partition)], [group, id, count]);
}
