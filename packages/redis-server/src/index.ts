export { OLDEST_MAJOR, programsNamed } from './find.ts';
export { freePort, isPortFree } from './free-port.ts';
export { NoRedisError, obtainRedisServer } from './obtain.ts';
export { type PrivateRedis, preparePrivateRedis } from './private-redis.ts';
