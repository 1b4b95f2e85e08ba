import { runInBackground } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { createRestClient, retryRest } from '@shardyard/clients/rest';
import { botIdOfToken } from '@shardyard/config';
import { retryRedis } from '@shardyard/redis';
import type { ServiceContext } from '@shardyard/service';

/** The `application` of READY: https://discord.com/developers/docs/events/gateway-events#ready */
export interface Application {
  readonly id: string;
  readonly flags: number;
}

/** The copy in Redis. It names the bot, because DISCORD_TOKEN may belong to another one at the next start. */
interface SavedApplication {
  readonly botId: string | undefined;
  readonly application: Application;
}

export const applicationKey = ({ keys }: Broker): string => keys.named('gateway-proxy:application');

type Context = ServiceContext<'REDIS_URL' | 'DISCORD_TOKEN'>;

function fetchApplication(context: Context): Promise<Application> {
  const { config } = context;
  const rest = createRestClient({ url: config.REST_URL, secret: config.PROXY_SECRET, token: config.DISCORD_TOKEN });
  return retryRest(context, async () => {
    const { id, flags = 0 } = await rest.makeRequest<{ id: string; flags?: number }>('GET', '/applications/@me');
    return { id, flags };
  });
}

/**
 * Asks Discord for the bot's application, and saves it in Redis. If Redis has it from an earlier start, that copy is
 * returned at once, so that bots can connect while Discord's API or `rest` is down.
 */
export async function loadApplication(context: Context): Promise<Application> {
  const { broker, config, stopping } = context;
  const key = applicationKey(broker);
  const botId = botIdOfToken(config.DISCORD_TOKEN);
  const options = { doing: "sharing the bot's application", signal: stopping };
  const json = await retryRedis(broker, options, () => broker.redis.get(key));
  const saved = json ? (JSON.parse(json) as SavedApplication) : undefined;
  const fetching = fetchApplication(context);
  const save = (application: Application) =>
    retryRedis(broker, options, () =>
      broker.redis.set(key, JSON.stringify({ botId, application } satisfies SavedApplication)),
    );
  runInBackground(fetching.then(save), stopping);
  return saved && saved.botId === botId ? saved.application : fetching;
}
