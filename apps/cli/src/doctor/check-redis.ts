import type { Config } from '@shardyard/config';
import { NoRedisError, obtainRedisServer, programsNamed } from '@shardyard/local-redis';
import { connectRedis, findWriteRefusals, type ServerInfo } from '@shardyard/redis';
import { checkRecords, configuredBotId, type Redact, type RedisServer } from '@shardyard/service';
import { reachRedis } from '../reach-redis.ts';
import { StateFolder } from '../state-folder.ts';
import { type Finding, finding } from './finding.ts';

const NEARLY_FULL_RATIO = 0.9;

function describeServer(subject: string, info: ServerInfo): Finding[] {
  const { redis_version: version, valkey_version: valkey, maxmemory, used_memory: used } = info;
  const findings = [finding(subject, 'ok', valkey ? `Valkey ${valkey}.` : `Version ${version}.`)];
  const refusesWritesWhenFull = Number(maxmemory) > 0 && info.maxmemory_policy === 'noeviction';
  if (refusesWritesWhenFull && Number(used) > Number(maxmemory) * NEARLY_FULL_RATIO) {
    findings.push(
      finding(subject, 'warn', `It uses ${info.used_memory_human} of ${info.maxmemory_human}. Raise maxmemory.`),
    );
  }
  return findings;
}

function checkDurability({ maxmemory_policy: policy, aof_enabled: aofEnabled }: ServerInfo): Finding[] {
  const howToSet = (line: string): string => `Put \`${line}\` in its configuration, or run \`CONFIG SET ${line}\`.`;
  return [
    policy === 'noeviction'
      ? finding('Eviction', 'ok', 'noeviction.')
      : finding(
          'Eviction',
          'fail',
          `The policy ${policy} can drop events and leases. ${howToSet('maxmemory-policy noeviction')}`,
        ),
    aofEnabled === '1'
      ? finding('Persistence', 'ok', 'The append-only file is on.')
      : finding('Persistence', 'warn', `A crash of Redis would lose recent events. ${howToSet('appendonly yes')}`),
  ];
}

function checkPrefix(server: RedisServer): Promise<Finding[]> {
  return checkRecords(server, { botId: configuredBotId(server.config), mayRecord: false }).then(
    () => [],
    (error: Error) => [finding('Prefix', 'fail', error.message)],
  );
}

/** Reports which Redis server `start` would run. Unlike `start`, it downloads nothing. */
async function checkPrivateServer(): Promise<Finding> {
  try {
    const server = await obtainRedisServer(new StateFolder().path, { mayFetch: false });
    return finding('Redis', 'ok', `REDIS_URL is not set, so \`start\` runs ${server}, persistent and with noeviction.`);
  } catch (error) {
    if (!(error instanceof NoRedisError)) throw error;
    return programsNamed('apt-get').length > 0
      ? finding(
          'Redis',
          'warn',
          "No Redis is installed. `start` will try to unpack the system's package, without root.",
        )
      : finding('Redis', 'fail', error.message);
  }
}

/** Checks the servers at REDIS_URL and CACHE_REDIS_URL. Without REDIS_URL, it checks that a private one can run. */
export async function checkRedis(config: Config, redact: Redact): Promise<Finding[]> {
  const inspect = async (variable: 'REDIS_URL' | 'CACHE_REDIS_URL', subject: string): Promise<Finding[]> => {
    const url = config[variable];
    if (!url) return variable === 'REDIS_URL' ? [await checkPrivateServer()] : [];
    const server = { variable, redis: connectRedis(url), config };
    try {
      const infos = await reachRedis(server, redact);
      return [
        ...infos.flatMap((info) => describeServer(subject, info)),
        // The cache can be rebuilt, so a server that holds only the cache may evict keys and needs no persistence.
        ...(variable === 'REDIS_URL' ? infos.flatMap(checkDurability) : []),
        ...(await checkPrefix(server)),
        ...(await findWriteRefusals(server.redis)).map(({ text }) => finding(subject, 'fail', text)),
      ];
    } catch (error) {
      return [finding(subject, 'fail', (error as Error).message)];
    } finally {
      server.redis.disconnect();
    }
  };
  return (await Promise.all([inspect('REDIS_URL', 'Redis'), inspect('CACHE_REDIS_URL', 'Cache Redis')])).flat();
}
