// What the CLI's commands `groups` and `doctor` need of the gateway proxy. This code runs in the CLI's process.
import type { Broker } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import { OperatorError } from '@shardyard/protocol';
import { applicationKey } from './application.ts';
import { ProgressStore } from './delivery/progress-store.ts';
import { checkCachePolicy } from './session/check-identify.ts';
import { Refusal } from './socket/refusal.ts';

/** Deletes what the gateway proxy keeps beside its consumer group. */
export async function deleteBotsData(broker: Broker): Promise<void> {
  if ((await broker.instances()).some(({ service }) => service === 'gateway-proxy')) {
    throw new OperatorError('The gateway proxy is running. Remove GATEWAY_PROXY_URL and stop it first.');
  }
  const progressStore = new ProgressStore(broker);
  for (const record of await progressStore.readAll()) await progressStore.delete(record);
  await broker.redis.del(applicationKey(broker));
}

/** Returns the reason for which these cache settings would make the gateway proxy refuse every bot, if there is one. */
export function findCacheProblem(config: Config): string | undefined {
  try {
    const { CACHE_TTLS: ttls, CACHE_FIELDS: fields = {}, CACHE_MESSAGES_PER_CHANNEL: messagesPerChannel } = config;
    checkCachePolicy({ ttls, fields, messagesPerChannel });
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}
