import type { Broker } from '@shardyard/broker';
import type { CacheKeys, Policy } from '@shardyard/drc';
import type { RedisClient } from '@shardyard/redis';
import type { CacheMetrics } from './cache-metrics.ts';
import type { SetAsideRecorder } from './set-aside-recorder.ts';
import type { Turns } from './turns.ts';

/** What every part of the service works with. */
export interface Workplace {
  readonly broker: Broker;
  /** Where the cache lives: the broker's connection, or one of its own. */
  readonly redis: RedisClient;
  /** Whether the streams take their memory from the same servers. */
  readonly isShared: boolean;
  /**
   * Only where one server holds both the streams and the cache. If it goes back in time it takes the mark along, so
   * the two still agree, as long as no batch and nothing remembered outlasts the connection.
   */
  readonly connection: (() => number) | undefined;
  readonly keys: CacheKeys;
  readonly policy: Policy;
  readonly metrics: CacheMetrics;
  readonly setAsideRecorder: SetAsideRecorder;
  /** Large batches are applied a few at a time. That bounds memory, and their objects die young, which is cheaper. */
  readonly largeBatches: Turns;
}

/** Returns a number that changes whenever the connection is lost. */
export function serverConnection(redis: RedisClient): () => number {
  let closes = 0;
  redis.on('close', () => closes++);
  return () => closes;
}
