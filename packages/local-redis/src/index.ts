export { MIN_REDIS_MAJOR, programsNamed } from './find.ts';
export { NoRedisError, obtainRedisServer } from './obtain.ts';
export { type PrivateRedis, preparePrivateRedis } from './private-redis.ts';
