import type { Backlog, GroupBacklog } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { STREAM_KINDS } from '../keys.ts';

type GroupRow = [name: string, lag: number, pending: number, oldestMs: number];
type BacklogReply = [length: number, addedCount: number, groups: GroupRow[]];

const backlogScript = defineScript<BacklogReply>(new URL('../lua/backlog.lua', import.meta.url));

/** Reads how far behind each consumer group is, summed over the partitions. `status` and the metrics show it. */
export async function readBacklog({ redis, keys, partitions }: BrokerDeps): Promise<Backlog> {
  const totals = new Map<string, GroupBacklog>();
  let stored = 0;
  let appended = 0;
  for (const kind of STREAM_KINDS) {
    const streamKeys = Array.from({ length: partitions }, (_, partition) => keys.stream(kind, partition));
    const replies = await Promise.all(streamKeys.map((key) => backlogScript(redis, [key])));
    for (const [length, addedCount, rows] of replies) {
      stored += length;
      appended += addedCount;
      for (const [group, lag, pending, oldestMs] of rows) {
        const total = totals.get(`${kind} ${group}`) ?? { lag: 0, pending: 0, oldestMs: 0 };
        totals.set(`${kind} ${group}`, {
          group,
          kind,
          lag: total.lag + lag,
          pending: total.pending + pending,
          oldestMs: Math.max(total.oldestMs, oldestMs),
        });
      }
    }
  }
  return { stored, appended, groups: [...totals.values()] };
}
