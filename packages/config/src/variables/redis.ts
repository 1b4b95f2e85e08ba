import { matching, wholeNumber } from '../formats.ts';
import { passwordsInRedisUrl, redisUrl } from '../redis-url.ts';
import type { Section } from '../variable.ts';

export interface RedisSettings {
  readonly REDIS_URL: string | undefined;
  readonly REDIS_PREFIX: string;
  readonly BROKER_PARTITIONS: number;
  readonly BROKER_MAX_EVENTS: number;
  readonly LEASE_TTL_MS: number;
}

export const redis: Section<RedisSettings> = {
  title: 'Redis',
  variables: {
    REDIS_URL: {
      about:
        'Redis 7.0 or newer, or Valkey: `redis://:password@host:6379/0`, `rediss://` for TLS, ' +
        '`redis+sentinel://host:port,host:port/master-name` or `redis+cluster://host:port,host:port`.',
      schema: redisUrl,
      whenUnset: '`start` runs a private server',
      secrets: passwordsInRedisUrl,
    },
    REDIS_PREFIX: {
      about: 'The first part of every key. Give each bot on one Redis its own.',
      // Braces would move every key into one Cluster slot and break the partitions' hash tags.
      schema: matching(/^[^\s{}]{1,128}$/, 'must be at most 128 characters, with no spaces or braces.'),
      default: 'shardyard',
    },
    BROKER_PARTITIONS: {
      about:
        'How many streams events are spread over, and so the most cache or handler instances that can share the ' +
        'work. It is recorded in Redis at the first start, and another value is refused.',
      schema: wholeNumber(1, 1024),
      default: '16',
    },
    BROKER_MAX_EVENTS: {
      about: 'The most events that all streams hold together. Past it the oldest are dropped, and counted as lost.',
      schema: wholeNumber(100, 1_000_000_000),
      default: '1000000',
    },
    LEASE_TTL_MS: {
      about: 'How long an instance may stay silent before others take its shards and partitions.',
      schema: wholeNumber(500, 120_000),
      default: '10000',
    },
  },
};
