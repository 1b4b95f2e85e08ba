import type { Redis } from 'ioredis';
import { callsNeeded, type SampleCall } from './commands.ts';
import type { RedisClient } from './connect.ts';
import { mastersOf } from './masters.ts';
import { defineScript } from './script.ts';
import { asWrongRedis, howToAllow, type RedisSetting, WrongRedisError } from './wrong-redis.ts';

const checkCallsScript = defineScript<string[]>(new URL('./lua/check-calls.lua', import.meta.url));

const MIN_MAJOR_VERSION = 7;
/** A message names this many commands as the cause. Its fix has all of them. */
const MAX_NAMED_COMMANDS = 5;

/** The fields of the reply to INFO, by name. */
export type ServerInfo = Readonly<Record<string, string | undefined>>;

export interface ServerNeeds extends RedisSetting {
  /** Whether it holds the broker, which needs streams and channels. Otherwise it holds only the cache. */
  readonly isBroker: boolean;
  /** One name from each family of keys and channels that the user must be allowed to use. */
  readonly sampleNames: readonly string[];
}

function checkKindOfServer(info: ServerInfo, isCluster: boolean, { variable }: ServerNeeds): void {
  const version = info.redis_version ?? '';
  if (Number.parseInt(version, 10) < MIN_MAJOR_VERSION) {
    throw new WrongRedisError(
      `${variable} points at Redis ${version}. Shardyard needs Redis ${MIN_MAJOR_VERSION}.0 or newer, or Valkey.`,
    );
  }
  // Valkey calls this field `server_mode`.
  if ((info.redis_mode ?? info.server_mode) === 'sentinel') {
    throw new WrongRedisError(`${variable} names a Sentinel. Write it as redis+sentinel://host:port/master-name.`);
  }
  if (info.cluster_enabled === '1' && !isCluster) {
    throw new WrongRedisError(`${variable} names a node of a Cluster. Begin it with redis+cluster://.`);
  }
}

function namesOf(calls: readonly SampleCall[]): string {
  const names = calls.slice(0, MAX_NAMED_COMMANDS).map(({ command }) => command.replace('|', ' '));
  const others = calls.length - names.length;
  return others > 0 ? `${names.join(', ')} and ${others} more` : names.join(', ');
}

async function checkCommands(master: Redis, isCluster: boolean, needs: ServerNeeds): Promise<void> {
  const { variable, prefix, isBroker, sampleNames } = needs;
  const calls = callsNeeded({ isBroker, isCluster });
  for (const [nameIndex, name] of sampleNames.entries()) {
    // Only the first name is also a channel.
    const asked = nameIndex === 0 ? calls : calls.filter(({ args }) => args.includes('key'));
    const filledIn = asked.map(({ command, args }) => [
      ...command.split('|'),
      ...args.map((arg) => (arg === 'key' || arg === 'channel' ? name : arg)),
    ]);
    const verdicts = await checkCallsScript(master, [], [JSON.stringify(filledIn)]);
    const unknown = asked.filter((_, index) => verdicts[index] === 'unknown');
    if (unknown.length > 0) {
      throw new WrongRedisError(
        `The server at ${variable} lacks ${namesOf(unknown)}. Remove its rename-command line, or use another server.`,
      );
    }
    const denied = asked.filter((_, index) => verdicts[index] === 'denied');
    if (denied.length > 0) {
      throw new WrongRedisError(
        `The user in ${variable} may not run ${namesOf(denied)} under the prefix ${prefix}. ${howToAllow(needs, denied)}`,
      );
    }
  }
}

async function checkMasters(redis: RedisClient, needs: ServerNeeds): Promise<ServerInfo[]> {
  // This waits until the client knows the masters. PING would not do, because Redis refuses it while it cannot save.
  if (redis.isCluster) await redis.info('server');
  const checks = mastersOf(redis).map(async (master) => {
    // Settings are read with INFO, because hosted servers often forbid CONFIG.
    const lines = (await master.info()).split('\r\n');
    const info: ServerInfo = Object.fromEntries(lines.map((line) => line.split(':')));
    checkKindOfServer(info, redis.isCluster, needs);
    await checkCommands(master, redis.isCluster, needs);
    return info;
  });
  return Promise.all(checks);
}

/**
 * Proves that every master can do what Shardyard needs, and returns the INFO of each. It writes nothing, and makes one
 * attempt. It throws a WrongRedisError if only the operator can help, and Redis's own error if waiting may help.
 */
export async function checkServer(redis: RedisClient, needs: ServerNeeds): Promise<ServerInfo[]> {
  // If Redis refuses the login or the database, the commands never leave. Only the connection reports the reason.
  let onError: (error: Error) => void = () => {};
  const refused = new Promise<never>((_, reject) => {
    onError = (error) => asWrongRedis(error, needs) && reject(error);
  });
  redis.on('error', onError);
  try {
    return await Promise.race([refused, checkMasters(redis, needs)]);
  } catch (error) {
    throw asWrongRedis(error, needs) ?? error;
  } finally {
    redis.off('error', onError);
  }
}
