export { inChunks } from './chunks.ts';
export { connectRedis, type RedisClient } from './connect.ts';
export { Poller } from './poller.ts';
export { logRedisError, retryRedis } from './retry.ts';
export { coalesceWrites, defineScript, type Script, type ScriptArgument, type ScriptConstants } from './script.ts';
export { Subscriptions } from './subscriptions.ts';
export { parseRedisUrl } from './url.ts';
