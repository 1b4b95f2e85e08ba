import { BrokerKeys } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import { MIN_REDIS_MAJOR, NoRedisError, obtainRedisServer, programsNamed } from '@shardyard/local-redis';
import { connectRedis, type RedisClient } from '@shardyard/redis';
import type { Redact } from '@shardyard/service';
import { reachRedis } from '../reach-redis.ts';
import { StateFolder } from '../state-folder.ts';
import { type Finding, finding } from './finding.ts';

/** The fields of the reply to INFO, by name. */
type ServerInfo = Readonly<Record<string, string | undefined>>;

const NEARLY_FULL_RATIO = 0.9;

/** Reads the settings of each master. It uses INFO, because hosted servers often forbid CONFIG. */
async function readServerInfos(client: RedisClient): Promise<ServerInfo[]> {
  const masters = 'nodes' in client ? client.nodes('master') : [client];
  const texts = await Promise.all(masters.map((node) => node.info()));
  return texts.map((text) => Object.fromEntries(text.split('\r\n').map((line) => line.split(':'))));
}

function checkServer(subject: string, info: ServerInfo): Finding[] {
  const { redis_version: version = '', valkey_version: valkey, role, maxmemory, used_memory: used } = info;
  const findings = [
    Number.parseInt(version, 10) >= MIN_REDIS_MAJOR
      ? finding(subject, 'ok', valkey ? `Valkey ${valkey}.` : `Version ${version}.`)
      : finding(
          subject,
          'fail',
          `Version ${version} is too old. Upgrade to Redis ${MIN_REDIS_MAJOR} or newer, or Valkey.`,
        ),
  ];
  if (role === 'slave') findings.push(finding(subject, 'fail', 'It is a replica. Point the URL at its master.'));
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

async function checkPartitions(client: RedisClient, { REDIS_PREFIX, BROKER_PARTITIONS }: Config): Promise<Finding[]> {
  const storedPartitions = await client.get(new BrokerKeys(REDIS_PREFIX).named('partitions'));
  if (storedPartitions === null || storedPartitions === String(BROKER_PARTITIONS)) return [];
  return [
    finding('Partitions', 'fail', `Redis holds ${storedPartitions}. Set BROKER_PARTITIONS to ${storedPartitions}.`),
  ];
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
    const client = connectRedis(url);
    try {
      await reachRedis(client, variable, redact);
      const infos = await readServerInfos(client);
      const findings = infos.flatMap((info) => checkServer(subject, info));
      // The cache can be rebuilt, so a server that holds only the cache may evict keys and needs no persistence.
      if (variable === 'CACHE_REDIS_URL') return findings;
      return [...findings, ...infos.flatMap(checkDurability), ...(await checkPartitions(client, config))];
    } catch (error) {
      return [finding(subject, 'fail', (error as Error).message)];
    } finally {
      client.disconnect();
    }
  };
  return (await Promise.all([inspect('REDIS_URL', 'Redis'), inspect('CACHE_REDIS_URL', 'Cache Redis')])).flat();
}
