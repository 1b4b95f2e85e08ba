export { NoRedisError, obtainRedisServer } from './obtain-redis-server.ts';
export { type PrivateRedis, preparePrivateRedis } from './private-redis.ts';
export { MIN_REDIS_MAJOR, programsNamed } from './programs.ts';
