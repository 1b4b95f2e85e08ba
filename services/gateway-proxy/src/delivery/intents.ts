// Which events each intent brings: https://discord.com/developers/docs/events/gateway#list-of-intents
// An event that is not listed here needs no intent.
import { GatewayIntentBits as Intent } from 'discord-api-types/v10';

const changesOf = (...resources: string[]): string[] =>
  resources.flatMap((resource) => [`${resource}_CREATE`, `${resource}_UPDATE`, `${resource}_DELETE`]);
const REACTIONS = ['ADD', 'REMOVE', 'REMOVE_ALL', 'REMOVE_EMOJI'].map((change) => `MESSAGE_REACTION_${change}`);
const POLL_VOTES = ['MESSAGE_POLL_VOTE_ADD', 'MESSAGE_POLL_VOTE_REMOVE'];

const intentByEvent = (rows: [intent: number, events: string[]][]): ReadonlyMap<string, number> =>
  new Map(rows.flatMap(([intent, events]) => events.map((event) => [event, intent] as const)));

/** The intent that each event needs when it happens in a guild. */
export const GUILD_INTENTS: ReadonlyMap<string, number> = intentByEvent([
  [Intent.Guilds, changesOf('GUILD', 'GUILD_ROLE', 'CHANNEL', 'THREAD', 'STAGE_INSTANCE')],
  [Intent.Guilds, ['CHANNEL_PINS_UPDATE', 'THREAD_LIST_SYNC', 'THREAD_MEMBER_UPDATE']],
  [Intent.Guilds, ['VOICE_CHANNEL_STATUS_UPDATE', 'VOICE_CHANNEL_START_TIME_UPDATE']],
  [Intent.GuildMembers, ['GUILD_MEMBER_ADD', 'GUILD_MEMBER_UPDATE', 'GUILD_MEMBER_REMOVE', 'THREAD_MEMBERS_UPDATE']],
  [Intent.GuildModeration, ['GUILD_AUDIT_LOG_ENTRY_CREATE', 'GUILD_BAN_ADD', 'GUILD_BAN_REMOVE']],
  [Intent.GuildExpressions, ['GUILD_EMOJIS_UPDATE', 'GUILD_STICKERS_UPDATE', 'GUILD_SOUNDBOARD_SOUNDS_UPDATE']],
  [Intent.GuildExpressions, changesOf('GUILD_SOUNDBOARD_SOUND')],
  [Intent.GuildIntegrations, ['GUILD_INTEGRATIONS_UPDATE', ...changesOf('INTEGRATION')]],
  [Intent.GuildWebhooks, ['WEBHOOKS_UPDATE']],
  [Intent.GuildInvites, ['INVITE_CREATE', 'INVITE_DELETE']],
  [Intent.GuildVoiceStates, ['VOICE_STATE_UPDATE', 'VOICE_CHANNEL_EFFECT_SEND']],
  [Intent.GuildPresences, ['PRESENCE_UPDATE']],
  [Intent.GuildMessages, [...changesOf('MESSAGE'), 'MESSAGE_DELETE_BULK']],
  [Intent.GuildMessageReactions, REACTIONS],
  [Intent.GuildMessageTyping, ['TYPING_START']],
  [Intent.GuildScheduledEvents, changesOf('GUILD_SCHEDULED_EVENT')],
  [Intent.GuildScheduledEvents, ['GUILD_SCHEDULED_EVENT_USER_ADD', 'GUILD_SCHEDULED_EVENT_USER_REMOVE']],
  [Intent.AutoModerationConfiguration, changesOf('AUTO_MODERATION_RULE')],
  [Intent.AutoModerationExecution, ['AUTO_MODERATION_ACTION_EXECUTION']],
  [Intent.GuildMessagePolls, POLL_VOTES],
]);

/** The intent that each event needs when it happens in a direct message. */
export const DM_INTENTS: ReadonlyMap<string, number> = intentByEvent([
  [Intent.DirectMessages, [...changesOf('MESSAGE'), 'CHANNEL_PINS_UPDATE']],
  [Intent.DirectMessageReactions, REACTIONS],
  [Intent.DirectMessageTyping, ['TYPING_START']],
  [Intent.DirectMessagePolls, POLL_VOTES],
]);

/** Discord sends these without their intent when they are about the bot itself. */
export const SENT_ABOUT_THE_BOT: readonly string[] = ['GUILD_MEMBER_UPDATE', 'THREAD_MEMBERS_UPDATE'];
