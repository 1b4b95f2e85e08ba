import type { Redis } from 'ioredis';
import type { RedisClient } from './connect.ts';

/** Returns a connection to each master. A Cluster knows its masters only after it has answered a command. */
export function mastersOf(redis: RedisClient): Redis[] {
  return 'nodes' in redis ? redis.nodes('master') : [redis];
}
