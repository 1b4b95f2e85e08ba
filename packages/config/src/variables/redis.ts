import { matching, wholeNumber } from '../formats.ts';
import { passwordsInRedisUrl, redisUrl } from '../redis-url.ts';
import type { Section } from '../variable.ts';

export interface RedisSettings {
  readonly REDIS_URL: string | undefined;
  readonly REDIS_PREFIX: string;
  readonly BROKER_PARTITIONS: number;
  readonly BROKER_MAX_EVENTS: number;
  readonly BROKER_MAX_BYTES: number;
  readonly LEASE_TTL_MS: number;
}

/** The variables for the Redis that holds the event streams and the leases. */
export const redis: Section<RedisSettings> = {
  title: 'Redis',
  variables: {
    REDIS_URL: {
      description:
        'Redis 7.0 or newer, or Valkey: `redis://:password@host:6379/0`, `rediss://` for TLS, ' +
        '`redis+sentinel://host:port,host:port/master-name` or `redis+cluster://host:port,host:port`.',
      schema: redisUrl,
      whenUnset: '`start` runs a private server',
      secrets: passwordsInRedisUrl,
    },
    REDIS_PREFIX: {
      description: 'The first part of every key. Bots that share a Redis need different prefixes.',
      // Redis Cluster hashes only the first {…} of a key. Braces here would put every partition into the same slot.
      schema: matching(/^[^\s{}]{1,128}$/, 'must be at most 128 characters, with no spaces or braces.'),
      default: 'shardyard',
    },
    BROKER_PARTITIONS: {
      description:
        'How many partitions the guilds are divided into. At most this many cache or handler instances can share the ' +
        'work. The number is recorded in Redis at the first start, and a different value is refused after that.',
      schema: wholeNumber(1, 1024),
      default: '16',
    },
    BROKER_MAX_EVENTS: {
      description:
        'The maximum number of events in all streams together. Above it, the oldest are dropped and counted as lost.',
      schema: wholeNumber(100, 1_000_000_000),
      default: '1000000',
      usedBy: ['gateway'],
    },
    BROKER_MAX_BYTES: {
      description:
        'The maximum memory of all streams together, in bytes. Above it, the oldest events are dropped and counted as ' +
        "lost. Keep it well below Redis's `maxmemory`.",
      schema: wholeNumber(1_000_000, 1_000_000_000_000),
      default: '1073741824',
      usedBy: ['gateway'],
    },
    LEASE_TTL_MS: {
      description:
        'If an instance is silent for this long, other instances take over its partitions. Shards move after 4 s at most, ' +
        'and the work of a dead process after 1.5 s.',
      schema: wholeNumber(500, 120_000),
      default: '10000',
    },
  },
};
