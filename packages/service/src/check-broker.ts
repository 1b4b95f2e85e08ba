// The checks that prove a Redis to be the right one. Services, commands and `doctor` all run these. Each makes one
// attempt. It throws an OperatorError if only the operator can help, and Redis's own error if waiting may help.
import { BrokerKeys, checkPartitionCount, PartitionCountError } from '@shardyard/broker';
import { botIdOfToken, type Config } from '@shardyard/config';
import { OperatorError } from '@shardyard/protocol';
import { checkServer, type ServerInfo } from '@shardyard/redis';
import { checkBotRecord } from './bot-record.ts';
import { cacheKey, keyOn, type RedisServer, separateCacheUrl } from './redis-server.ts';

export interface RecordOptions {
  /** Undefined if this process does not know which bot it serves. */
  readonly botId: string | undefined;
  /** Whether to write the records that are missing. Only a service does that. */
  readonly mayRecord: boolean;
}

export const configuredBotId = ({ DISCORD_TOKEN }: Config): string | undefined => botIdOfToken(DISCORD_TOKEN ?? '');

/** Checks the kind of server, its version, the login, the database and the user's rights. */
export function checkAbilities(server: RedisServer): Promise<ServerInfo[]> {
  const { variable, redis, config } = server;
  const isBroker = variable === 'REDIS_URL';
  const alsoHoldsCache = isBroker && separateCacheUrl(config) === undefined;
  return checkServer(redis, {
    variable,
    url: config[variable] ?? '',
    prefix: config.REDIS_PREFIX,
    isBroker,
    sampleNames: [keyOn(server, 'sample'), ...(alsoHoldsCache ? [cacheKey(config, 'sample')] : [])],
  });
}

/** Checks that the data under the prefix is this bot's, and has the configured number of partitions. */
export async function checkRecords(server: RedisServer, { botId, mayRecord }: RecordOptions): Promise<void> {
  const { variable, redis, config } = server;
  if (botId !== undefined) await checkBotRecord(server, botId, mayRecord);
  if (variable !== 'REDIS_URL') return;
  try {
    const keys = new BrokerKeys(config.REDIS_PREFIX);
    await checkPartitionCount({ redis, keys, partitions: config.BROKER_PARTITIONS }, mayRecord);
  } catch (error) {
    throw error instanceof PartitionCountError ? new OperatorError(error.message, { cause: error }) : error;
  }
}
