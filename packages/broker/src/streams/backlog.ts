import type { Backlog, GroupBacklog } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { STREAM_KINDS } from '../keys.ts';
import { STREAM_LUA } from './lua.ts';

type Reply = [stored: number, appended: number, groups: [name: string, lag: number, pending: number, ms: number][]];

/** KEYS: stream. */
const backlogScript = defineScript<Reply>(`${STREAM_LUA}
local stored, time, out = redis.call('XLEN', KEYS[1]), redis.call('TIME'), {}
local appended = trimmedFrom(KEYS[1]) + stored
for name, group in pairs(groupsOf(KEYS[1])) do
  local unread = redis.call('XRANGE', KEYS[1], '(' .. group.cursor, '+', 'COUNT', 1)[1]
  local lag = unread and math.max(1, math.min(stored, appended - (group.position or 0))) or 0
  local waited = unread and time[1] * 1000 + time[2] / 1000 - string.match(unread[1], '^%d+') or 0
  out[#out + 1] = { name, lag, group.pending, math.max(0, waited) }
end
return { stored, appended, out }
`);

/** How far behind each consumer group is, summed over the partitions. */
export async function readBacklog({ redis, keys, partitions }: BrokerDeps): Promise<Backlog> {
  const groups = new Map<string, GroupBacklog>();
  let stored = 0;
  let appended = 0;
  for (const kind of STREAM_KINDS) {
    const reads = Array.from({ length: partitions }, (_, at) => backlogScript(redis, [keys.stream(kind, at)]));
    for (const [length, added, rows] of await Promise.all(reads)) {
      stored += length;
      appended += added;
      for (const [group, lag, pending, oldestMs] of rows) {
        const sum = groups.get(`${kind} ${group}`) ?? { lag: 0, pending: 0, oldestMs: 0 };
        groups.set(`${kind} ${group}`, {
          group,
          kind,
          lag: sum.lag + lag,
          pending: sum.pending + pending,
          oldestMs: Math.max(sum.oldestMs, oldestMs),
        });
      }
    }
  }
  return { stored, appended, groups: [...groups.values()] };
}
