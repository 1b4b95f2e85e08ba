import { parseRedisUrl, RedisUrlError } from '@shardyard/redis/url';
import type { ZodType } from 'zod';
import { InvalidValueError, schemaFrom } from './formats.ts';

/** The format of REDIS_URL and CACHE_REDIS_URL. The value stays text, and is parsed here only to check it. */
export const redisUrl: ZodType<string, string> = schemaFrom((text) => {
  try {
    parseRedisUrl(text);
    return text;
  } catch (error) {
    throw error instanceof RedisUrlError ? new InvalidValueError(error.message) : error;
  }
});

export function passwordsInRedisUrl(text: string): string[] {
  const { password, sentinelPassword } = parseRedisUrl(text);
  return [password, sentinelPassword].filter((secret) => secret !== undefined);
}
