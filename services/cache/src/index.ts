import { Semaphore } from '@shardyard/async';
import { LeasePool } from '@shardyard/coordination';
import { CacheKeys, createCache } from '@shardyard/drc';
import type { CacheReport } from '@shardyard/protocol';
import { connectRedis, type RedisClient } from '@shardyard/redis';
import { answerCacheTests, type Service, type ServiceContext, waitForSameCache } from '@shardyard/service';
import { Barrier } from './barrier.ts';
import { type CacheDeps, countDisconnects } from './cache-deps.ts';
import { CacheMetrics } from './cache-metrics.ts';
import { PartitionWorker } from './partition-worker.ts';
import { policyOf } from './policy-of.ts';
import { Rebuilder } from './rebuilder.ts';
import { SetAsideRecorder } from './set-aside-recorder.ts';

const MAX_CONCURRENT_LARGE_BATCHES = 2;

function connectToCacheRedis(context: ServiceContext<'REDIS_URL'>): RedisClient {
  const { config, broker, log } = context;
  if (config.CACHE_REDIS_URL === undefined || config.CACHE_REDIS_URL === config.REDIS_URL) return broker.redis;
  let hasWarned = false;
  const redis = connectRedis(config.CACHE_REDIS_URL, (error) => {
    if (!hasWarned)
      log.warn(
        { err: error, problem: error.message },
        "Waiting for the cache's Redis. If this lasts, check CACHE_REDIS_URL.",
      );
    hasWarned = true;
  });
  redis.on('ready', () => {
    hasWarned = false;
  });
  context.addReadinessCheck(() => (redis.status === 'ready' ? undefined : "the cache's Redis"));
  context.onStop(() => redis.disconnect());
  return redis;
}

/**
 * The cache service. Its instances share the partitions. Each event is applied to the cache before a handler reads it.
 */
export const service: Service<'REDIS_URL'> = {
  name: 'cache',
  requires: ['REDIS_URL'],
  async start(context) {
    const { config, broker, metrics } = context;
    const redis = connectToCacheRedis(context);
    const policy = policyOf(config);
    const cacheMetrics = new CacheMetrics(metrics);
    const keys = new CacheKeys(config.REDIS_PREFIX);
    const sharesBrokerRedis = redis === broker.redis;
    const deps: CacheDeps = {
      broker,
      redis,
      sharesBrokerRedis,
      disconnectCount: sharesBrokerRedis && !redis.isCluster ? countDisconnects(redis) : undefined,
      keys,
      policy,
      metrics: cacheMetrics,
      setAsideRecorder: new SetAsideRecorder(broker, context.redact),
      largeBatches: new Semaphore(MAX_CONCURRENT_LARGE_BATCHES),
      barrier: new Barrier(broker.clock),
    };
    await context.waitForBroker();
    await waitForSameCache(context, deps);
    answerCacheTests(context, deps);

    const workers = new Set<PartitionWorker>();
    const pool = new LeasePool(broker, {
      name: 'cache',
      wants: Array.from({ length: broker.partitions }, (_, partition) => String(partition)),
      async run(lease) {
        const worker = new PartitionWorker(deps, lease);
        workers.add(worker);
        await worker.run().finally(() => workers.delete(worker));
      },
    });
    context.onStop(() => pool.stop());
    // This pool has a single lease, so only one instance runs the rebuilder.
    const rebuilder = new Rebuilder(deps);
    const rebuildPool = new LeasePool(broker, {
      name: 'cache-rebuild',
      wants: ['lead'],
      run: ({ signal }) => rebuilder.run(signal),
    });
    context.onStop(() => rebuildPool.stop());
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
        problems: [...new Set([...workers, rebuilder].flatMap(({ problem }) => problem ?? []))],
      }),
    );
  },
};
