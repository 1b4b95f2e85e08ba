import { LeasePool } from '@shardyard/coordination';
import { CacheKeys, createCache, type Policy } from '@shardyard/drc';
import type { CacheReport } from '@shardyard/protocol';
import { connectRedis, type RedisClient } from '@shardyard/redis';
import type { Service, ServiceContext } from '@shardyard/service';
import { CacheMetrics } from './cache-metrics.ts';
import { Partition } from './partition.ts';
import { Rebuilder } from './rebuild.ts';
import { SetAsideRecorder } from './set-aside-recorder.ts';
import { Turns } from './turns.ts';
import { serverConnection, type Workplace } from './workplace.ts';

function connect(context: ServiceContext<'REDIS_URL'>): RedisClient {
  const { config, broker, log } = context;
  if (config.CACHE_REDIS_URL === undefined || config.CACHE_REDIS_URL === config.REDIS_URL) return broker.redis;
  let hasWarned = false;
  const redis = connectRedis(config.CACHE_REDIS_URL, (error) => {
    if (!hasWarned)
      log.warn({ problem: error.message }, "Waiting for the cache's Redis. If this lasts, check CACHE_REDIS_URL.");
    hasWarned = true;
  });
  redis.on('ready', () => {
    hasWarned = false;
  });
  context.addReadinessCheck(() => (redis.status === 'ready' ? undefined : "the cache's Redis"));
  context.onStop(() => redis.disconnect());
  return redis;
}

export const service: Service<'REDIS_URL'> = {
  name: 'cache',
  requires: ['REDIS_URL'],
  async start(context) {
    const { config, broker, metrics } = context;
    const redis = connect(context);
    const policy: Policy = {
      ttls: config.CACHE_TTLS,
      fields: config.CACHE_FIELDS ?? {},
      messagesPerChannel: config.CACHE_MESSAGES_PER_CHANNEL,
    };
    const cacheMetrics = new CacheMetrics(metrics);
    const keys = new CacheKeys(config.REDIS_PREFIX);
    const workplace: Workplace = {
      broker,
      redis,
      isShared: redis === broker.redis,
      connection: redis === broker.redis && !redis.isCluster ? serverConnection(redis) : undefined,
      keys,
      policy,
      metrics: cacheMetrics,
      setAsideRecorder: new SetAsideRecorder(broker, context.redact),
      largeBatches: new Turns(2),
    };
    await context.waitForBroker();

    const running = new Set<Partition>();
    const pool = new LeasePool(broker, {
      name: 'cache',
      wants: Array.from({ length: broker.partitions }, (_, partition) => String(partition)),
      async run(lease) {
        const partition = new Partition(workplace, lease);
        running.add(partition);
        await partition.run().finally(() => running.delete(partition));
      },
    });
    context.onStop(() => pool.stop());
    const rebuilder = new Rebuilder(workplace);
    const lead = new LeasePool(broker, {
      name: 'cache-rebuild',
      wants: ['lead'],
      run: ({ signal }) => rebuilder.run(signal),
    });
    context.onStop(() => lead.stop());
    const toRebuild = metrics.gauge({ name: 'cacheShardsToRebuild', help: 'Shards whose guilds the cache lacks.' });
    metrics.beforeExport(() => toRebuild.with().set(rebuilder.shardsToRebuild));
    context.addReadinessCheck(() => (pool.isSettled ? undefined : 'its share of the partitions'));
    context.expose({ cache: createCache(redis, { prefix: config.REDIS_PREFIX }), cacheRedis: redis, policy, pool });
    context.report(
      'cache',
      (): CacheReport => ({
        partitions: pool.held.map(Number).sort((a, b) => a - b),
        applied: cacheMetrics.applied,
        setAside: cacheMetrics.setAside,
        shardsToRebuild: rebuilder.shardsToRebuild,
        problems: [...new Set([...running, rebuilder].flatMap(({ problem }) => problem ?? []))],
      }),
    );
  },
};
