import { BrokerKeys } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import type { RedisClient } from '@shardyard/redis';

/** A connection to one of the two servers that the settings can name. */
export interface RedisServer {
  readonly variable: 'REDIS_URL' | 'CACHE_REDIS_URL';
  readonly redis: RedisClient;
  readonly config: Config;
}

/** Returns CACHE_REDIS_URL, unless the cache shares the broker's Redis. */
export function separateCacheUrl({ CACHE_REDIS_URL, REDIS_URL }: Config): string | undefined {
  return CACHE_REDIS_URL === REDIS_URL ? undefined : CACHE_REDIS_URL;
}

/** Any key among those of the cache. */
export const cacheKey = ({ REDIS_PREFIX }: Config, name: string): string => `${REDIS_PREFIX}:v1:${name}`;

/** Any key among those of the broker. */
export const brokerKey = ({ REDIS_PREFIX }: Config, name: string): string => new BrokerKeys(REDIS_PREFIX).named(name);

/** Any key among those that this server is for. An ACL user may have no right to other keys. */
export function keyOn({ variable, config }: RedisServer, name: string): string {
  return variable === 'REDIS_URL' ? brokerKey(config, name) : cacheKey(config, name);
}
