import type { StreamKind } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import type { Broker } from '../broker.ts';
import { CACHE_GROUP, STREAM_KINDS } from '../keys.ts';
import { STREAM_LUA } from './lua.ts';

export interface TrimOptions {
  /** The most entries in all streams together. */
  readonly maxEvents: number;
  /** Acknowledged entries stay this long while there is room, for groups that start a little after the others. */
  readonly keepMs?: number;
}

/** Keeps one call from blocking Redis. */
const MOST_PER_CALL = 5_000;
const DEFAULT_KEEP_MS = 15_000;

/**
 * Drops what every group has acknowledged, or with a length given, whatever is older than that many entries.
 * KEYS: stream, readers, notes. ARGV: 1 if the cache reads this stream, ms to keep, length or -1.
 * Returns the new length, how many went, and group and count in turn for those that had not read them.
 */
const trimScript = defineScript<[length: number, removed: number, hit: (string | number)[]]>(`${STREAM_LUA}
local stream, readers, notes = unpack(KEYS)
local isCached, maxLength = ARGV[1] == '1', tonumber(ARGV[3])
local groups, removed, hit, hasHandlers = groupsOf(stream), 0, {}, false
for name in pairs(groups) do hasHandlers = hasHandlers or name ~= '${CACHE_GROUP}' end
if maxLength < 0 then
  local time = redis.call('TIME')
  local floor = string.format('%.0f-0', time[1] * 1000 + math.floor(time[2] / 1000) + 1 - ARGV[2])
  for name, group in pairs(groups) do
    local ms, count = string.match(group.cursor, '^(%d+)-(%d+)$')
    local needed = group.pending > 0 and redis.call('XPENDING', stream, name)[2] or ms .. '-' .. (count + 1)
    if isBefore(needed, floor) then floor = needed end
  end
  -- Services start in any order, so a stream is kept for readers that have not arrived yet.
  if hasHandlers and (groups['${CACHE_GROUP}'] or not isCached) then
    removed = redis.call('XTRIM', stream, 'MINID', '~', floor, 'LIMIT', ${MOST_PER_CALL})
  end
elseif redis.call('XLEN', stream) > maxLength then
  -- A cache that has yet to start must learn that it missed something.
  if isCached then ensureGroup(stream, groups, '${CACHE_GROUP}') end
  removed = redis.call('XTRIM', stream, 'MAXLEN', math.max(maxLength, redis.call('XLEN', stream) - ${MOST_PER_CALL}))
  local gone, oldest = trimmedFrom(stream), redis.call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
  for name, group in pairs(groups) do
    local missed = isBefore(group.cursor, oldest[1]) and math.min(removed, gone - (group.position or 0)) or 0
    if missed > 0 then
      redis.call('XGROUP', 'SETID', stream, name, group.cursor, 'ENTRIESREAD', gone)
      redis.call('HINCRBY', readers, 'lost:' .. name, missed)
      table.insert(hit, name)
      table.insert(hit, missed)
    end
  end
  if not hasHandlers then
    table.insert(hit, 'handlers (not started)')
    table.insert(hit, removed)
  end
end
if isCached and removed > 0 then
  local oldest = redis.call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
  if oldest then redis.call('XTRIM', notes, 'MINID', oldest[1]) else redis.call('XTRIM', notes, 'MAXLEN', 0) end
end
return { redis.call('XLEN', stream), removed, hit }
`);

interface Stream {
  readonly kind: StreamKind;
  readonly partition: number;
}

/** The greatest length to which cutting the longest streams brings the total within the cap. */
export function fairLength(lengths: readonly number[], cap: number): number {
  let room = cap;
  for (const [index, length] of lengths.toSorted((a, b) => a - b).entries()) {
    const share = Math.floor(room / (lengths.length - index));
    if (length > share) return Math.max(1, share);
    room -= length;
  }
  return Number.POSITIVE_INFINITY;
}

async function trim(broker: Broker, { kind, partition }: Stream, keepMs: number, maxLength = -1): Promise<number> {
  const { keys, redis, losses } = broker;
  const scriptKeys = [keys.stream(kind, partition), keys.readers(kind, partition), keys.annotations(partition)];
  while (true) {
    const [length, removed, hit] = await trimScript(redis, scriptKeys, [kind === 'events' ? 1 : 0, keepMs, maxLength]);
    for (let at = 0; at < hit.length; at += 2) {
      losses.record(
        'broker-overflow',
        Number(hit[at + 1]),
        `The broker is full and dropped ${kind} that group "${hit[at]}" had not read. ` +
          'Start or scale that consumer, or raise BROKER_MAX_EVENTS.',
      );
    }
    if (removed < MOST_PER_CALL / 2) return length;
  }
}

/** Trims every stream once and returns how many entries are left. Any number of instances may do so at a time. */
export async function trimStreams(
  broker: Broker,
  { maxEvents, keepMs = DEFAULT_KEEP_MS }: TrimOptions,
): Promise<number> {
  const streams = STREAM_KINDS.flatMap((kind) =>
    Array.from({ length: broker.partitions }, (_, partition) => ({ kind, partition })),
  );
  const trimAll = (keep: number, maxLength?: number): Promise<number[]> =>
    Promise.all(streams.map((stream) => trim(broker, stream, keep, maxLength)));
  const total = (lengths: number[]): number => lengths.reduce((sum, length) => sum + length, 0);
  let lengths = await trimAll(keepMs);
  if (total(lengths) > maxEvents) lengths = await trimAll(0);
  if (total(lengths) > maxEvents) lengths = await trimAll(0, fairLength(lengths, maxEvents));
  return total(lengths);
}
