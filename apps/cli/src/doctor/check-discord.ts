import { type Config, intentNames } from '@shardyard/config';
import { type APIApplication, type APIGatewayBotInfo, ApplicationFlags as Flag } from 'discord-api-types/v10';
import manifest from '../../../../package.json' with { type: 'json' };
import { type Finding, finding } from './finding.ts';

const ANSWER_LIMIT_MS = 10_000;
/** Either flag of a pair grants the intent: the limited one is for a bot in under 100 guilds. */
const PRIVILEGED: Readonly<Record<string, number>> = {
  GUILD_MEMBERS: Flag.GatewayGuildMembers | Flag.GatewayGuildMembersLimited,
  GUILD_PRESENCES: Flag.GatewayPresence | Flag.GatewayPresenceLimited,
  MESSAGE_CONTENT: Flag.GatewayMessageContent | Flag.GatewayMessageContentLimited,
};
const ADVICE: Readonly<Record<number, string>> = {
  401: 'Reset the token on the Bot page of the developer portal, and put the new one in DISCORD_TOKEN.',
  429: 'This address is rate limited. Try again later.',
};

async function get<Body>({ DISCORD_API_URL, DISCORD_TOKEN }: Config, path: string): Promise<Body> {
  const response = await fetch(`${DISCORD_API_URL}/v10${path}`, {
    headers: {
      authorization: `Bot ${DISCORD_TOKEN}`,
      'user-agent': `DiscordBot (https://www.npmjs.com/package/shardyard, ${manifest.version})`,
    },
    signal: AbortSignal.timeout(ANSWER_LIMIT_MS),
  }).catch((error: Error & { cause?: NodeJS.ErrnoException }) => {
    const why = error.cause?.code ?? error.cause?.message ?? error.name;
    throw new Error(`Discord does not answer (${why}). Check the network and DISCORD_API_URL.`);
  });
  const body: unknown = await response.json().catch(() => undefined);
  if (response.ok && body) return body as Body;
  const advice = ADVICE[response.status] ?? 'Check DISCORD_API_URL and https://discordstatus.com.';
  throw new Error(`Discord answered ${response.status}. ${advice}`);
}

function checkIntents({ DISCORD_INTENTS }: Config, { id, flags }: APIApplication): Finding {
  const wanted = intentNames(DISCORD_INTENTS);
  const denied = wanted.filter((name) => name in PRIVILEGED && (flags & (PRIVILEGED[name] ?? 0)) === 0);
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
  const note = wanted.includes('MESSAGE_CONTENT') ? '' : ' Without MESSAGE_CONTENT, most messages arrive with no text.';
  return finding('Intents', 'ok', `${wanted.join(', ')}.${note}`);
}

function checkBudget({ SHARD_COUNT }: Config, { shards, session_start_limit: limit }: APIGatewayBotInfo): Finding {
  const needed = SHARD_COUNT ?? shards;
  const left = `${limit.remaining} of ${limit.total} are left today, and a cold start takes ${needed}.`;
  if (limit.remaining >= needed) return finding('Identifies', 'ok', left);
  return finding('Identifies', 'warn', `${left} Wait ${Math.ceil(limit.reset_after / 60_000)} minutes for more.`);
}

export async function checkDiscord(config: Config): Promise<Finding[]> {
  if (!config.DISCORD_TOKEN) {
    return [finding('Token', 'warn', 'DISCORD_TOKEN is not set, so `start` runs the demo. Put your token in .env.')];
  }
  try {
    const application = await get<APIApplication>(config, '/applications/@me');
    return [
      finding('Token', 'ok', `It belongs to ${application.name} (${application.id}).`),
      checkIntents(config, application),
      checkBudget(config, await get<APIGatewayBotInfo>(config, '/gateway/bot')),
    ];
  } catch (error) {
    return [
      finding('Token', 'fail', (error as Error).message),
      finding('Intents', 'skip', 'They need a working token.'),
    ];
  }
}
