// Reads that use no consumer group. They need no lease and change nothing in Redis.
import { defineScript } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import { type AnnotatedEntry, entryAt, type StreamAddress, VALUES_PER_ENTRY } from './entry.ts';
import { searchableList } from './searchable-list.ts';

type ByIdsReply = [lookedUpCount: number, values: string[]];
type AfterReply = [lastId: string, hasMore: 0 | 1, values: string[]];

const readByIdsScript = defineScript<ByIdsReply>(new URL('../lua/read-by-ids.lua', import.meta.url), LUA_CONSTANTS);
const readAfterScript = defineScript<AfterReply>(new URL('../lua/read-after.lua', import.meta.url), LUA_CONSTANTS);

const scriptKeys = ({ keys }: BrokerDeps, { kind, partition }: StreamAddress): string[] => [
  keys.stream(kind, partition),
  keys.annotations(partition),
];

/** In the replies of both scripts, each entry is followed by its annotation. */
const VALUES_PER_ANNOTATED_ENTRY = VALUES_PER_ENTRY + 1;

function parseEntries(values: readonly string[]): AnnotatedEntry[] {
  const entries: AnnotatedEntry[] = [];
  for (let index = 0; index < values.length; index += VALUES_PER_ANNOTATED_ENTRY) {
    entries.push({ entry: entryAt(values, index), annotation: values[index + VALUES_PER_ENTRY] ?? '' });
  }
  return entries;
}

/**
 * Reads entries by their ids, as many as fit in one batch. `covered` says how many of the ids it has looked up, counted
 * from the first. Entries that have been trimmed are left out.
 */
export async function readByIds(
  deps: BrokerDeps,
  stream: StreamAddress,
  ids: readonly string[],
): Promise<{ covered: number; entries: AnnotatedEntry[] }> {
  const [lookedUpCount, values] = await readByIdsScript(deps.redis, scriptKeys(deps, stream), [stream.kind, ...ids]);
  return { covered: lookedUpCount, entries: parseEntries(values) };
}

/**
 * Reads one batch of the entries after an id, and returns those of the wanted types. Events are read only up to the
 * cache cursor. `last` is the id to continue after, and `more` says whether more entries may be there already.
 */
export async function readAfter(
  deps: BrokerDeps,
  stream: StreamAddress,
  afterId: string,
  wantedTypes: readonly string[],
): Promise<{ last: string; more: boolean; entries: AnnotatedEntry[] }> {
  const args = [stream.kind, afterId, searchableList(wantedTypes)];
  const [lastId, hasMore, values] = await readAfterScript(deps.redis, scriptKeys(deps, stream), args);
  return { last: lastId, more: hasMore === 1, entries: parseEntries(values) };
}
