import { passwordsInRedisUrl, redisUrl } from '../redis-url.ts';
import type { Section } from '../variable.ts';

export interface CacheSettings {
  readonly CACHE_REDIS_URL: string | undefined;
}

export const cache: Section<CacheSettings> = {
  title: 'Cache',
  variables: {
    CACHE_REDIS_URL: {
      about: 'A Redis for the cache alone, in the same forms as REDIS_URL.',
      schema: redisUrl,
      whenUnset: 'the cache lives at REDIS_URL',
      secrets: passwordsInRedisUrl,
    },
  },
};
