import { MAX_EVENT_BYTES, type StreamKind } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { CACHE_GROUP } from '../keys.ts';
import { BATCH_LIMITS, entryAt, type StreamEntry } from './entry.ts';
import { STREAM_LUA } from './lua.ts';

export interface StreamAddress {
  readonly kind: StreamKind;
  readonly partition: number;
}

export interface AnnotatedEntry {
  readonly entry: StreamEntry;
  /** What the cache noted about it, or ''. */
  readonly annotation: string;
}

export const PAYLOAD_LUA: string = `
local function fitting(d) return #d <= ${MAX_EVENT_BYTES} and d or '' end
`;

const FIELDS = 6;

/** Both scripts take the stream and its notes as KEYS, and return id, t, d, shard, s and note in turn. */
const COLLECT_LUA = `${STREAM_LUA}${PAYLOAD_LUA}
local out, hasNotes = {}, ARGV[1] == 'events'
local function collect(id, t, d, shard, s)
  local note = hasNotes and redis.call('XRANGE', KEYS[2], id, id)[1]
  for _, field in ipairs({ id, t, fitting(d), shard, s, note and note[2][2] or '' }) do out[#out + 1] = field end
end
`;

/** ARGV: kind, ids. Also returns how many of the ids it has looked for. */
const byIdsScript = defineScript<[covered: number, fields: string[]]>(`${COLLECT_LUA}
local covered, bytes = 0, 0
while covered < #ARGV - 1 and bytes < ${BATCH_LIMITS.bytes} do
  covered = covered + 1
  local entry = redis.call('XRANGE', KEYS[1], ARGV[covered + 1], ARGV[covered + 1])[1]
  if entry then
    collect(entry[1], fieldsOf(entry))
    bytes = bytes + #out[#out - 3]
  end
end
return { covered, out }
`);

/** ARGV: kind, the id to start after, ' TYPE TYPE '. */
const afterScript = defineScript<[last: string, more: number, fields: string[]]>(`${COLLECT_LUA}
local cache = hasNotes and groupsOf(KEYS[1])['${CACHE_GROUP}']
local mark = not hasNotes and '+' or cache and cache.cursor or '0-0'
if mark ~= '+' and not isBefore(ARGV[2], mark) then return { ARGV[2], 0, out } end
local last, _, more = scan(KEYS[1], ARGV[2], mark, ${BATCH_LIMITS.count}, ${BATCH_LIMITS.bytes}, function(entry)
  local t, d, shard, s = fieldsOf(entry)
  if string.find(ARGV[3], ' ' .. t .. ' ', 1, true) then collect(entry[1], t, d, shard, s) end
  return #d + 1
end)
return { last, more, out }
`);

const keysOf = ({ keys }: BrokerDeps, { kind, partition }: StreamAddress): string[] => [
  keys.stream(kind, partition),
  keys.annotations(partition),
];

function entriesOf(fields: readonly string[]): AnnotatedEntry[] {
  return Array.from({ length: fields.length / FIELDS }, (_, index) => ({
    entry: entryAt(fields, index * FIELDS),
    annotation: fields[index * FIELDS + FIELDS - 1] ?? '',
  }));
}

/** Reads the first `covered` of the ids, as many as fit a batch. Those that have been trimmed are left out. */
export async function readByIds(
  link: BrokerDeps,
  place: StreamAddress,
  ids: readonly string[],
): Promise<{ covered: number; entries: AnnotatedEntry[] }> {
  const [covered, fields] = await byIdsScript(link.redis, keysOf(link, place), [place.kind, ...ids]);
  return { covered, entries: entriesOf(fields) };
}

/** Looks at what follows an id, outside any consumer group. Like a group, it sees no event before the cache has. */
export async function readAfter(
  link: BrokerDeps,
  place: StreamAddress,
  after: string,
  types: readonly string[],
): Promise<{ last: string; more: boolean; entries: AnnotatedEntry[] }> {
  const args = [place.kind, after, ` ${types.join(' ')} `];
  const [last, more, fields] = await afterScript(link.redis, keysOf(link, place), args);
  return { last, more: more === 1, entries: entriesOf(fields) };
}
