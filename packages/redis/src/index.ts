export { inChunks } from './chunks.ts';
export { connectRedis, type RedisClient } from './connect.ts';
export { coalesceWrites, defineScript, type Script, type ScriptArgument } from './script.ts';
export { parseRedisUrl } from './url.ts';
