import { type Broker, readBacklog } from '@shardyard/broker';
import type { ServiceName } from '@shardyard/protocol';
import type { Metrics } from './metrics.ts';

const USED_MEMORY_LINE = /^used_memory:(\d+)/m;
const MAX_MEMORY_LINE = /^maxmemory:(\d+)/m;

/** Reads the reply to `INFO memory`. Both values are bytes, and a limit of 0 means that there is none. */
function parseMemoryInfo(info: string): { readonly used: number; readonly limit: number } {
  return { used: Number(USED_MEMORY_LINE.exec(info)?.[1]), limit: Number(MAX_MEMORY_LINE.exec(info)?.[1]) };
}

/**
 * Declares the metrics that describe the whole system: the backlog, the running instances and the memory of Redis. Only
 * the instance whose id sorts first reports them, so that a sum over all instances counts them once.
 */
export function measureSystem(
  metrics: Metrics,
  broker: Broker,
  services: readonly ServiceName[],
  stopping: AbortSignal,
): void {
  const tags = ['group', 'stream'];
  const gauges = {
    lag: metrics.gauge({ name: 'brokerLag', help: 'Entries that a consumer group has not read.', tags }),
    pending: metrics.gauge({
      name: 'brokerPending',
      help: 'Entries that a consumer group has read but not acknowledged.',
      tags,
    }),
    wait: metrics.gauge({
      name: 'brokerWaitMs',
      help: "How long a consumer group's oldest unread entry has waited.",
      tags,
    }),
    stored: metrics.gauge({ name: 'brokerStored', help: 'Entries in all streams.' }),
    instances: metrics.gauge({
      name: 'instances',
      help: 'Running instances of each service that is switched on.',
      tags: ['of'],
    }),
    memory: metrics.gauge({ name: 'redisMemoryBytes', help: 'Memory in use on the Redis master that uses the most.' }),
    fullness: metrics.gauge({
      name: 'redisFullness',
      help: 'The highest share of maxmemory that a Redis master uses. Absent if maxmemory is not set.',
    }),
  };
  metrics.beforeExport(async () => {
    // Clear the gauges first. If Redis is unreachable, the export then has no values instead of outdated ones.
    for (const gauge of Object.values(gauges)) gauge.clear();
    if (stopping.aborted) return;
    const instances = await broker.instances();
    const [firstId] = instances.map(({ id }) => id).sort();
    if (firstId !== broker.instance.id) return;
    const masters = 'nodes' in broker.redis ? broker.redis.nodes('master') : [broker.redis];
    const [backlog, ...infos] = await Promise.all([readBacklog(broker), ...masters.map((node) => node.info('memory'))]);
    for (const { group, kind, lag, pending, oldestMs } of backlog.groups) {
      gauges.lag.with(group, kind).set(lag);
      gauges.pending.with(group, kind).set(pending);
      gauges.wait.with(group, kind).set(oldestMs);
    }
    gauges.stored.with().set(backlog.stored);
    // A service that is switched off has no series, because a count of 0 sets off an alert.
    for (const name of services) {
      gauges.instances.with(name).set(instances.filter(({ service }) => service === name).length);
    }
    const memories = infos.map(parseMemoryInfo);
    const shares = memories.flatMap(({ used, limit }) => (limit > 0 ? used / limit : []));
    gauges.memory.with().set(Math.max(...memories.map(({ used }) => used)));
    if (shares.length > 0) gauges.fullness.with().set(Math.max(...shares));
  });
}
