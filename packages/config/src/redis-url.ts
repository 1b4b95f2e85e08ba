import { parseRedisUrl, RedisUrlError } from '@shardyard/redis/url';
import type { ZodType } from 'zod';
import { format, Rejection } from './formats.ts';

export const redisUrl: ZodType<string, string> = format((text) => {
  try {
    parseRedisUrl(text);
    return text;
  } catch (error) {
    throw error instanceof RedisUrlError ? new Rejection(error.message) : error;
  }
});

export function passwordsInRedisUrl(text: string): string[] {
  const { password, sentinelPassword } = parseRedisUrl(text);
  return [password, sentinelPassword].filter((secret) => secret !== undefined);
}
