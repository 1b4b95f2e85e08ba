import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { isJsonObject, type Json } from '../core.ts';

/**
 * The intents that must be switched on in the developer portal.
 * @see https://discord.com/developers/docs/events/gateway#privileged-intents
 */
export const PRIVILEGED_INTENTS: number = Intent.GuildMembers | Intent.GuildPresences | Intent.MessageContent;
/** Every intent that Discord defines: bits 0 to 16, 20, 21, 24 and 25. */
export const KNOWN_INTENTS: number = (2 ** 17 - 1) | (0b11 << 20) | (0b11 << 24);

const lifecycleEvents = (...resources: string[]): string =>
  resources.map((resource) => `${resource}_CREATE ${resource}_UPDATE ${resource}_DELETE`).join(' ');
const REACTIONS =
  'MESSAGE_REACTION_ADD MESSAGE_REACTION_REMOVE MESSAGE_REACTION_REMOVE_ALL MESSAGE_REACTION_REMOVE_EMOJI';
const POLLS = 'MESSAGE_POLL_VOTE_ADD MESSAGE_POLL_VOTE_REMOVE';

/** Turns a table from intent bit number to event names into a map from event name to intent. */
function byEvent(eventsByBit: Record<number, string>): Map<string, number> {
  const rows = Object.entries(eventsByBit);
  return new Map(rows.flatMap(([bit, events]) => events.split(/\s+/).map((event) => [event, 1 << Number(bit)])));
}

// Each key is the bit number of an intent. Each value lists that intent's events, separated by whitespace.
const IN_GUILDS = byEvent({
  0: `${lifecycleEvents('GUILD', 'GUILD_ROLE', 'CHANNEL', 'THREAD', 'STAGE_INSTANCE')} CHANNEL_PINS_UPDATE
    THREAD_LIST_SYNC THREAD_MEMBER_UPDATE VOICE_CHANNEL_STATUS_UPDATE VOICE_CHANNEL_START_TIME_UPDATE`,
  1: 'GUILD_MEMBER_ADD GUILD_MEMBER_UPDATE GUILD_MEMBER_REMOVE THREAD_MEMBERS_UPDATE',
  2: 'GUILD_AUDIT_LOG_ENTRY_CREATE GUILD_BAN_ADD GUILD_BAN_REMOVE',
  3: `GUILD_EMOJIS_UPDATE GUILD_STICKERS_UPDATE GUILD_SOUNDBOARD_SOUNDS_UPDATE
    ${lifecycleEvents('GUILD_SOUNDBOARD_SOUND')}`,
  4: `GUILD_INTEGRATIONS_UPDATE ${lifecycleEvents('INTEGRATION')}`,
  5: 'WEBHOOKS_UPDATE',
  6: 'INVITE_CREATE INVITE_DELETE',
  7: 'VOICE_STATE_UPDATE VOICE_CHANNEL_EFFECT_SEND',
  8: 'PRESENCE_UPDATE',
  9: `${lifecycleEvents('MESSAGE')} MESSAGE_DELETE_BULK`,
  10: REACTIONS,
  11: 'TYPING_START',
  16: `${lifecycleEvents('GUILD_SCHEDULED_EVENT')} GUILD_SCHEDULED_EVENT_USER_ADD GUILD_SCHEDULED_EVENT_USER_REMOVE`,
  20: lifecycleEvents('AUTO_MODERATION_RULE'),
  21: 'AUTO_MODERATION_ACTION_EXECUTION',
  24: POLLS,
});
const IN_DMS = byEvent({
  12: `${lifecycleEvents('MESSAGE')} CHANNEL_PINS_UPDATE`,
  13: REACTIONS,
  14: 'TYPING_START',
  25: POLLS,
});

/**
 * Returns the intents that deliver this event. A session needs any one of them. 0 means that no intent is needed.
 * @see https://discord.com/developers/docs/events/gateway#list-of-intents
 */
export function intentsFor(event: string, inGuild: boolean, data: unknown, botId: string): number {
  // A bot gets these two events about itself even without the GUILD_MEMBERS intent.
  if (event === 'GUILD_MEMBER_UPDATE' && isJsonObject(data) && idOf(data.user) === botId) return 0;
  if (event === 'THREAD_MEMBERS_UPDATE' && JSON.stringify(data).includes(botId)) {
    return Intent.Guilds | Intent.GuildMembers;
  }
  return (inGuild ? IN_GUILDS : IN_DMS).get(event) ?? 0;
}

const idOf = (value: unknown): unknown => (isJsonObject(value) ? value.id : undefined);

/**
 * Returns a guild message as a bot without the MESSAGE_CONTENT intent receives it. The content is removed unless the
 * bot wrote the message or is mentioned in it.
 * @see https://discord.com/developers/docs/events/gateway#privileged-intents
 */
export function withoutContent<T extends object>(original: T, botId: string): T {
  const message = original as Json;
  const mentioned = Array.isArray(message.mentions) && message.mentions.some((user) => idOf(user) === botId);
  const repliedTo = message.referenced_message;
  const nested = isJsonObject(repliedTo) ? { referenced_message: withoutContent(repliedTo, botId) } : {};
  if (mentioned || idOf(message.author) === botId) return { ...original, ...nested };
  return { ...original, ...nested, content: '', embeds: [], attachments: [], components: [], poll: undefined };
}
