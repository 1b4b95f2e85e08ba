import { DiscordApi, deniedIntents } from '@shardyard/clients/gateway-info';
import { HttpsProxyError } from '@shardyard/clients/https-proxy';
import { type Config, intentNames } from '@shardyard/config';
import type { APIApplication, APIGatewayBotInfo } from 'discord-api-types/v10';
import { checkInstallation } from './check-installation.ts';
import { type Finding, finding } from './finding.ts';

const ANSWER_TIMEOUT_MS = 10_000;
const ADVICE_BY_HTTP_STATUS: Readonly<Record<number, string>> = {
  401: 'Reset the token on the Bot page of the developer portal, and put the new one in DISCORD_TOKEN.',
  429: 'This address is rate limited. Try again later.',
};

async function getFromDiscord<Body>(api: DiscordApi, token: string, path: string): Promise<Body> {
  const { ok, status, body } = await api.get(path, token, ANSWER_TIMEOUT_MS).catch((cause: Error) => {
    if (cause instanceof HttpsProxyError) throw cause;
    throw new Error(`Discord does not answer (${cause.message}). Check the network and DISCORD_API_URL.`, { cause });
  });
  if (ok && body) return body as Body;
  const advice = ADVICE_BY_HTTP_STATUS[status] ?? 'Check DISCORD_API_URL and https://discordstatus.com.';
  throw new Error(`Discord answered ${status}. ${advice}`);
}

function checkIntents({ DISCORD_INTENTS }: Config, { id, flags }: APIApplication): Finding {
  const wanted = intentNames(DISCORD_INTENTS);
  const denied = deniedIntents(DISCORD_INTENTS, flags);
  if (denied.length > 0) {
    const portal = `https://discord.com/developers/applications/${id}/bot`;
    return finding(
      'Intents',
      'fail',
      `Switch on ${denied.join(' and ')} at ${portal}, or take it out of DISCORD_INTENTS.`,
    );
  }
  if (!wanted.includes('GUILDS')) {
    return finding('Intents', 'warn', 'Without GUILDS the cache stays empty. Add it to DISCORD_INTENTS.');
  }
  const contentHint = wanted.includes('MESSAGE_CONTENT')
    ? ''
    : ' Without MESSAGE_CONTENT, most messages arrive with no text.';
  return finding('Intents', 'ok', `${wanted.join(', ')}.${contentHint}`);
}

/** https://discord.com/developers/docs/events/gateway#session-start-limit-object */
function checkIdentifyBudget(
  { SHARD_COUNT }: Config,
  { shards, session_start_limit: limit }: APIGatewayBotInfo,
): Finding {
  const needed = SHARD_COUNT ?? shards;
  const summary = `${limit.remaining} of ${limit.total} are left today, and starting all shards takes ${needed}.`;
  if (limit.remaining >= needed) return finding('Identifies', 'ok', summary);
  return finding('Identifies', 'warn', `${summary} Wait ${Math.ceil(limit.reset_after / 60_000)} minutes for more.`);
}

/** Checks the token, the application and the identifies that are left. It calls Discord directly, not through `rest`. */
export async function checkDiscord(config: Config): Promise<Finding[]> {
  const { DISCORD_TOKEN: token } = config;
  if (!token) {
    return [finding('Token', 'warn', 'DISCORD_TOKEN is not set, so `start` runs the demo. Put your token in .env.')];
  }
  try {
    const api = new DiscordApi(config);
    const get = <Body>(path: string): Promise<Body> => getFromDiscord<Body>(api, token, path);
    const application = await get<APIApplication>('/applications/@me');
    const route = api.proxy ? ` Discord was reached through ${api.proxy.address}.` : '';
    return [
      finding('Token', 'ok', `It belongs to ${application.name} (${application.id}).${route}`),
      checkIntents(config, application),
      checkIdentifyBudget(config, await get<APIGatewayBotInfo>('/gateway/bot')),
      ...(await checkInstallation(application, get)),
    ];
  } catch (error) {
    return [
      finding('Token', 'fail', (error as Error).message),
      finding('Intents', 'skip', 'The intents can be checked only with a working token.'),
    ];
  }
}
