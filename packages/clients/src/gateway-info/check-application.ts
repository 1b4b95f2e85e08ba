import type { Broker } from '@shardyard/broker';
import { ApplicationFlags as Flag, GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { z } from 'zod';
import manifest from '../../../../package.json' with { type: 'json' };
import { borrowGlobalPermit } from './borrow-global-permit.ts';

/** What Discord says about a token and its intents. */
export type ApplicationCheck =
  | { readonly kind: 'accepted' }
  | { readonly kind: 'refused'; readonly advice: string }
  | { readonly kind: 'no-answer'; readonly problem: string; readonly retryAfterMs: number };

export interface Credentials {
  readonly apiUrl: string;
  readonly token: string;
  readonly intents: number;
}

const FETCH_TIMEOUT_MS = 10_000;
/** A 429 that does not say how long to wait is a ban, so the wait is long. */
const DEFAULT_RETRY_AFTER_SECONDS = 60;
const MAX_RETRY_AFTER_SECONDS = 86_400;
/**
 * Either flag of a pair allows the intent. The "limited" one is for a bot in fewer than 100 guilds.
 * https://discord.com/developers/docs/resources/application#application-object-application-flags
 */
const PRIVILEGED_INTENTS = [
  ['GUILD_MEMBERS', Intent.GuildMembers, Flag.GatewayGuildMembers | Flag.GatewayGuildMembersLimited],
  ['GUILD_PRESENCES', Intent.GuildPresences, Flag.GatewayPresence | Flag.GatewayPresenceLimited],
  ['MESSAGE_CONTENT', Intent.MessageContent, Flag.GatewayMessageContent | Flag.GatewayMessageContentLimited],
] as const;

const applicationSchema = z.object({ id: z.string(), flags: z.int().default(0) });

/** The names of the privileged intents among `intents` that an application with these flags may not use. */
export function deniedIntents(intents: number, flags: number): string[] {
  return PRIVILEGED_INTENTS.flatMap(([name, intent, allowedBy]) =>
    intents & intent && !(flags & allowedBy) ? name : [],
  );
}

function judge({ status, headers }: Response, body: unknown, intents: number): ApplicationCheck {
  if (status === 401) {
    const advice = 'Discord refused DISCORD_TOKEN. Copy a new one from the Bot page of the Discord developer portal.';
    return { kind: 'refused', advice };
  }
  const application = status === 200 ? applicationSchema.safeParse(body).data : undefined;
  if (!application) {
    const seconds = Number(headers.get('retry-after')) || (status === 429 ? DEFAULT_RETRY_AFTER_SECONDS : 0);
    const problem = status === 200 ? 'a response in an unexpected format' : `status ${status}`;
    return { kind: 'no-answer', problem, retryAfterMs: 1_000 * Math.min(seconds, MAX_RETRY_AFTER_SECONDS) };
  }
  const denied = deniedIntents(intents, application.flags);
  if (denied.length === 0) return { kind: 'accepted' };
  const advice =
    `DISCORD_INTENTS holds ${denied.join(' and ')}, which the Discord developer portal has off. ` +
    `Switch it on at https://discord.com/developers/applications/${application.id}/bot, or remove it.`;
  return { kind: 'refused', advice };
}

/**
 * Asks Discord once whether it accepts the token and the intents, which costs no identify. The request goes to Discord
 * directly, so that shards can start without the REST proxy. It rejects only if Redis fails.
 */
export async function checkApplication(broker: Broker, credentials: Credentials): Promise<ApplicationCheck> {
  const { apiUrl, token, intents } = credentials;
  // Handlers read `/applications/@me` through the REST proxy. This route gives the same, outside that rate limit.
  const request = new Request(`${apiUrl}/v10/oauth2/applications/@me`, {
    headers: {
      authorization: `Bot ${token}`,
      'user-agent': `DiscordBot (https://www.npmjs.com/package/shardyard, ${manifest.version})`,
    },
    redirect: 'error',
  });
  await borrowGlobalPermit(broker);
  try {
    const response = await fetch(request, { signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
    return judge(response, await response.json().catch(() => undefined), intents);
  } catch (error) {
    const problem = ((error as Error).cause as Error | undefined)?.message || (error as Error).message;
    return { kind: 'no-answer', problem, retryAfterMs: 0 };
  }
}
