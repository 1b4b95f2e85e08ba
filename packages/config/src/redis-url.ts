import { parseRedisUrl, RedisUrlError } from '@shardyard/redis/url';
import type { ZodType } from 'zod';
import { InvalidValueError, schemaFrom } from './formats.ts';
import { credentialsIn, secretsInUrl, secretsOfPassword } from './url-secrets.ts';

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
  const { sentinelPassword = '' } = parseRedisUrl(text);
  const credentials = credentialsIn(text);
  // For Redis, credentials without a colon are a password.
  const secrets = credentials.includes(':') ? secretsInUrl(text) : secretsOfPassword(credentials, `/${credentials}@`);
  const query = text.slice(text.indexOf('?', text.lastIndexOf('@')) + 1);
  return [...secrets, ...secretsOfPassword(sentinelPassword, query)];
}
