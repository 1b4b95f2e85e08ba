import { retry, runInBackground } from '@shardyard/async';
import { createRestClient, RestError } from '@shardyard/clients/rest';
import { OperatorError } from '@shardyard/protocol';
import { ProvenSettings, type ServiceContext } from '@shardyard/service';

type Context = ServiceContext<'REDIS_URL' | 'DISCORD_TOKEN'>;
type Credential = { readonly token: string } | { readonly secret: string };

const BACKOFF = { firstMs: 250, maxMs: 5_000 };
const TIMEOUT_MS = 5_000;

/** Waits until `rest` admits the credential. It answers this route by itself, so a Discord outage does not matter. */
async function askRest(context: Context, variable: string, credential: Credential): Promise<void> {
  const { clock, config, log, stopping } = context;
  const rest = createRestClient({ url: config.REST_URL, timeoutMs: TIMEOUT_MS, ...credential });
  const onFailure = (error: unknown): void => {
    if (error instanceof RestError && error.status === 401) {
      throw new OperatorError(`rest refused ${variable}. Check that it is the same here and in rest.`);
    }
    log.warn({ problem: (error as Error).message }, 'Waiting for rest. If this lasts, check REST_URL.');
  };
  await retry(() => rest.makeRequest('GET', '/gateway/bot'), { clock, signal: stopping, backoff: BACKOFF, onFailure });
}

/**
 * Waits until DISCORD_TOKEN and PROXY_SECRET are known to be those of `rest`. Bots log in with them, and a library does
 * not try again after a refusal. Settings that have worked before pass at once, so that bots can resume without `rest`.
 */
export async function proveCredentials(context: Context): Promise<void> {
  const { broker, config, stopping } = context;
  const { REST_URL, DISCORD_TOKEN: token, PROXY_SECRET: secret } = config;
  const settings = new ProvenSettings(broker, [REST_URL, token, secret], stopping);
  const ask = async (): Promise<void> => {
    try {
      await askRest(context, 'DISCORD_TOKEN', { token });
      if (secret) await askRest(context, 'PROXY_SECRET', { secret });
    } catch (error) {
      if (error instanceof OperatorError) await settings.forget();
      throw error;
    }
    runInBackground(settings.remember(), stopping);
  };
  if (await settings.haveWorked()) runInBackground(ask(), stopping);
  else await ask();
}
