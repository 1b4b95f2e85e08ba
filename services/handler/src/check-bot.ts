import { type RestClient, retryRest } from '@shardyard/clients/rest';
import { OperatorError } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import { checkBotRecord, readBotRecord, type ServiceContext } from '@shardyard/service';

/**
 * Throws an OperatorError if `rest` serves another bot than the one that the prefix belongs to. A handler needs no
 * token, so the bot that it answers as is the one behind REST_URL. The client must know its application id.
 */
export async function checkBotBehindRest(context: ServiceContext<'REDIS_URL'>, rest: RestClient): Promise<void> {
  const { broker, config, stopping } = context;
  const server = { variable: 'REDIS_URL', redis: broker.redis, config } as const;
  const isFatal = (error: unknown): boolean => error instanceof OperatorError;
  const options = { doing: 'checking which bot the prefix belongs to', signal: stopping, isFatal };
  // Only a very old bot has another id than its application, so this usually saves a request.
  if ((await retryRedis(broker, options, () => readBotRecord(server))) === String(rest.applicationId)) return;
  const { id } = await retryRest(context, () => rest.makeRequest<{ id: string }>('GET', '/users/@me'));
  await retryRedis(broker, options, () => checkBotRecord(server, id, true));
}
