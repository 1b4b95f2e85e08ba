import type { Broker } from '@shardyard/broker';
import { ApplicationFlags as Flag, GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { z } from 'zod';
import { askDiscord, type NoAnswer } from './ask-discord.ts';
import { borrowGlobalPermit } from './borrow-global-permit.ts';
import type { DiscordApi } from './discord-api.ts';

/** What Discord says about a token and its intents. */
export type ApplicationCheck =
  { readonly kind: 'accepted' } | { readonly kind: 'refused'; readonly advice: string } | NoAnswer;

export interface Credentials {
  readonly api: DiscordApi;
  readonly token: string;
  readonly intents: number;
}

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

function judge(body: unknown, intents: number): ApplicationCheck {
  const application = applicationSchema.safeParse(body).data;
  if (!application) return { kind: 'no-answer', problem: 'a response in an unexpected format', retryAfterMs: 0 };
  const denied = deniedIntents(intents, application.flags);
  if (denied.length === 0) return { kind: 'accepted' };
  const advice =
    `DISCORD_INTENTS holds ${denied.join(' and ')}, which the Discord developer portal has off. ` +
    `Switch it on at https://discord.com/developers/applications/${application.id}/bot, or remove it.`;
  return { kind: 'refused', advice };
}

/** Asks Discord once whether it accepts the token and the intents, which costs no identify. */
export async function checkApplication(
  broker: Broker,
  { api, token, intents }: Credentials,
  signal: AbortSignal,
): Promise<ApplicationCheck> {
  // Handlers read `/applications/@me` through the REST proxy. This route gives the same, outside that rate limit.
  const path = '/oauth2/applications/@me';
  const takePermit = (): Promise<void> => borrowGlobalPermit(broker);
  const answer = await askDiscord(broker, { api, token, path, takePermit }, signal);
  if (answer.kind === 'no-answer') return answer;
  if (answer.kind === 'accepted') return judge(answer.body, intents);
  const advice = 'Discord refused DISCORD_TOKEN. Copy a new one from the Bot page of the Discord developer portal.';
  return { kind: 'refused', advice };
}
