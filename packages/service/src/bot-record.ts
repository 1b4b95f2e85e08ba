// Each prefix records the id of the bot that it belongs to. Two bots on one prefix would share sessions, events and the
// cache, and each would answer some of the other's events. The id stays the same when the token is reset.
import { isSnowflake, OperatorError } from '@shardyard/protocol';
import { connectRedis, defineScript, kindOfRedisError, type RedisClient } from '@shardyard/redis';
import { brokerKey, cacheKey, keyOn, type RedisServer, separateCacheUrl } from './redis-server.ts';

const recordBotScript = defineScript<string>(new URL('./lua/record-bot.lua', import.meta.url));

const recordKey = (server: RedisServer): string => keyOn(server, 'bot-id');

/** The result of a search that could not read the cache's Redis. */
const UNKNOWN = Symbol('unknown');

async function readIdInJson(redis: RedisClient, key: string, field: string): Promise<string | undefined> {
  const json = await redis.get(key);
  const id: unknown = json === null ? undefined : JSON.parse(json)?.[field];
  return typeof id === 'string' && isSnowflake(id) ? id : undefined;
}

/** Reads the id of the bot's own user, which the cache saves from each READY. */
async function readCachedBot({ variable, redis, config }: RedisServer): Promise<string | undefined | typeof UNKNOWN> {
  const key = cacheKey(config, 'me');
  const otherUrl = variable === 'REDIS_URL' ? separateCacheUrl(config) : undefined;
  if (otherUrl === undefined) return readIdInJson(redis, key, 'id');
  const cacheRedis = connectRedis(otherUrl);
  // A service that does not use the cache must not wait for it. The cache's own check reports what is wrong there.
  const failed = new Promise<typeof UNKNOWN>((resolve) => cacheRedis.once('error', () => resolve(UNKNOWN)));
  try {
    return await Promise.race([failed, readIdInJson(cacheRedis, key, 'id')]);
  } catch (error) {
    if (kindOfRedisError(error)) return UNKNOWN;
    throw error;
  } finally {
    cacheRedis.disconnect();
  }
}

/** Finds the bot that wrote the data of a prefix that has no record, as the first release leaves it. */
async function findBotInData(server: RedisServer): Promise<string | undefined | typeof UNKNOWN> {
  const cached = await readCachedBot(server);
  if (cached !== undefined || server.variable !== 'REDIS_URL') return cached;
  return readIdInJson(server.redis, brokerKey(server.config, 'gateway-proxy:application'), 'botId');
}

export async function readBotRecord(server: RedisServer): Promise<string | undefined> {
  return (await server.redis.get(recordKey(server))) ?? undefined;
}

/**
 * Throws an OperatorError if the prefix belongs to another bot. With `mayRecord`, a prefix without a record becomes
 * this bot's, unless its data is another bot's. While that data cannot be read, nothing is recorded or refused.
 */
export async function checkBotRecord(server: RedisServer, botId: string, mayRecord: boolean): Promise<void> {
  let ownerId = await readBotRecord(server);
  if (ownerId === undefined) {
    const found = await findBotInData(server);
    if (found === UNKNOWN) return;
    ownerId = found ?? botId;
    if (mayRecord && ownerId === botId) ownerId = await recordBotScript(server.redis, [recordKey(server)], [botId]);
  }
  if (ownerId === botId) return;
  throw new OperatorError(
    `The prefix ${server.config.REDIS_PREFIX} at ${server.variable} belongs to bot ${ownerId}, but this is bot ${botId}. ` +
      'Check DISCORD_TOKEN and REST_URL, or give this bot a REDIS_PREFIX of its own. ' +
      'To move the prefix to this bot, see docs/redis.md.',
  );
}
