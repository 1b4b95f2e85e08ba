// Builds the bot's view of a guild. It leaves out or obfuscates what the bot is not allowed to see.
import {
  type APIEmoji,
  type APIGuild,
  type APIGuildMember,
  type APIGuildScheduledEvent,
  type APIRole,
  type APIStageInstance,
  type APISticker,
  type APIVoiceState,
  GatewayIntentBits,
  type GatewayPresenceUpdate,
  OverwriteType,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import type { Channel, GuildState } from './guild-state.ts';
import { without } from './payloads.ts';
import { canSee } from './permissions.ts';

const CHANNEL_OBFUSCATED = 1 << 17;
const MAX_MEMBERS_FOR_FULL_LIST = 75_000;

/** The properties of a session that decide what its GUILD_CREATE contains. */
export interface Viewer {
  readonly botId: string;
  readonly intents: number;
  readonly largeThreshold: number;
}

export function guildWithRoles(guildState: GuildState): APIGuild {
  return { ...guildState.guild, roles: [...guildState.roles.values()] };
}

/**
 * Returns the channel, or its obfuscated form if the bot cannot view it.
 * @see https://discord.com/developers/docs/resources/channel#channel-object-obfuscated-channels
 */
export function channelView(guildState: GuildState, channel: Channel, botId: string): Channel {
  if (canSee(guildState, botId, channel)) return channel;
  const { id, type, position = 0, parent_id = null } = channel;
  const permission_overwrites = [
    { id: guildState.id, type: OverwriteType.Role, allow: '0', deny: String(Permission.ViewChannel) },
  ];
  const obfuscated = { name: '___hidden___', flags: CHANNEL_OBFUSCATED, permission_overwrites };
  return { id, type, guild_id: guildState.id, position, parent_id, ...obfuscated };
}

/** The active threads that the bot can see. */
export function visibleThreads(guildState: GuildState, botId: string): Channel[] {
  return [...guildState.threads.values()].filter(
    (thread) => !thread.thread_metadata?.archived && canSee(guildState, botId, thread),
  );
}

/**
 * The members that GUILD_CREATE includes. This depends on the presences intent and on the size of the guild.
 * @see https://discord.com/developers/docs/events/gateway-events#request-guild-members
 */
function listedMembers(guildState: GuildState, { botId, intents, largeThreshold }: Viewer): APIGuildMember[] {
  if (!(intents & GatewayIntentBits.GuildPresences) || guildState.members.size > MAX_MEMBERS_FOR_FULL_LIST) {
    return [...new Set([botId, ...guildState.voiceStates.keys()])].flatMap((id) => guildState.members.get(id) ?? []);
  }
  const everyone = [...guildState.members.values()];
  if (everyone.length <= largeThreshold) return everyone;
  const active = (id: string): boolean =>
    id === botId || guildState.presences.has(id) || guildState.voiceStates.has(id);
  return everyone.filter(({ user, roles, nick }) => roles.length > 0 || nick || active(user.id));
}

/**
 * Builds a GUILD_CREATE payload. `joined` is true if the bot has just been added to the guild.
 * @see https://discord.com/developers/docs/events/gateway-events#guild-create
 */
export function buildGuildCreate(guildState: GuildState, viewer: Viewer, joined: boolean): object {
  if (guildState.unavailable) return { id: guildState.id, unavailable: true };
  const { botId, intents } = viewer;
  const members = listedMembers(guildState, viewer);
  const membersWithPresence = intents & GatewayIntentBits.GuildPresences ? members : [];
  return {
    ...guildWithRoles(guildState),
    ...(joined ? {} : { unavailable: false }),
    joined_at: guildState.joinedAt,
    large: guildState.members.size > viewer.largeThreshold,
    member_count: guildState.members.size,
    members,
    channels: [...guildState.channels.values()].map((channel) =>
      without(channelView(guildState, channel, botId), 'guild_id'),
    ),
    threads: visibleThreads(guildState, botId).map((thread) => {
      const member = guildState.threadMembers.get(thread.id)?.get(botId);
      return member ? { ...thread, member: without(member, 'id', 'user_id') } : thread;
    }),
    presences: membersWithPresence.flatMap(({ user }) => {
      const presence = guildState.presences.get(user.id);
      return presence ? without(presence, 'guild_id') : [];
    }),
    voice_states: [...guildState.voiceStates.values()].map((voice) => without(voice, 'guild_id', 'member')),
    stage_instances: [...guildState.stageInstances.values()],
    guild_scheduled_events: [...guildState.scheduledEvents.values()],
    soundboard_sounds: [],
  };
}

/** What the bot can know of a guild. Hidden channels are obfuscated, and only visible, active threads are listed. */
export interface VisibleGuild {
  readonly guild: Omit<APIGuild, 'roles' | 'emojis' | 'stickers'> & { joined_at: string; member_count: number };
  readonly unavailable: boolean;
  readonly roles: APIRole[];
  readonly emojis: APIEmoji[];
  readonly stickers: APISticker[];
  readonly channels: Channel[];
  readonly threads: Channel[];
  readonly members: APIGuildMember[];
  readonly presences: GatewayPresenceUpdate[];
  readonly voiceStates: APIVoiceState[];
  readonly stageInstances: APIStageInstance[];
  readonly scheduledEvents: APIGuildScheduledEvent[];
}

export function visibleGuild(guildState: GuildState, botId: string): VisibleGuild {
  const { emojis, stickers = [], ...guild } = guildState.guild;
  const view = {
    guild: { ...guild, joined_at: guildState.joinedAt, member_count: guildState.members.size },
    unavailable: guildState.unavailable,
    roles: [...guildState.roles.values()],
    emojis,
    stickers,
    channels: [...guildState.channels.values()].map((channel) => channelView(guildState, channel, botId)),
    threads: visibleThreads(guildState, botId),
    members: [...guildState.members.values()],
    presences: [...guildState.presences.values()],
    voiceStates: [...guildState.voiceStates.values()],
    stageInstances: [...guildState.stageInstances.values()],
    scheduledEvents: [...guildState.scheduledEvents.values()],
  };
  // The round trip through JSON makes a deep copy and drops `undefined` fields, as sending it would.
  return JSON.parse(JSON.stringify(view));
}
