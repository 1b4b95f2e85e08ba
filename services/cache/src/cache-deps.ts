import type { Semaphore } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import type { CacheKeys, Policy } from '@shardyard/drc';
import type { RedisClient } from '@shardyard/redis';
import type { Barrier } from './barrier.ts';
import type { CacheMetrics } from './cache-metrics.ts';
import type { SetAsideRecorder } from './set-aside-recorder.ts';

/** The dependencies that all partition workers of one instance, and its rebuilder, share. */
export interface CacheDeps {
  readonly broker: Broker;
  /** The Redis that holds the cache. It is the broker's connection, unless CACHE_REDIS_URL names another Redis. */
  readonly redis: RedisClient;
  /** Whether the cache and the streams use the memory of the same Redis servers. */
  readonly sharesBrokerRedis: boolean;
  /**
   * Says how often the connection to Redis was lost. It is set only if one server holds both the streams and the cache.
   * If that server loses recent writes, as in a failover, the cache cursor moves back together with the cached data.
   * A worker's memory does not move back. So it must discard its batch and its working set when this count changes.
   */
  readonly disconnectCount: (() => number) | undefined;
  readonly keys: CacheKeys;
  readonly policy: Policy;
  readonly metrics: CacheMetrics;
  readonly setAsideRecorder: SetAsideRecorder;
  /** Limits how many large batches are applied at once. That bounds memory, and makes garbage collection cheaper. */
  readonly largeBatches: Semaphore;
  readonly barrier: Barrier;
}

/** Returns a function that says how many times the connection has been lost. */
export function countDisconnects(redis: RedisClient): () => number {
  let count = 0;
  redis.on('close', () => count++);
  return () => count;
}
