// Builders for Discord's objects. They include the fields that Discord sends, so that payloads have realistic sizes.
import {
  type APIEmoji,
  type APIGuild,
  type APIGuildMember,
  type APIMessage,
  type APIRole,
  type APIUser,
  ChannelType,
  type GatewayPresenceUpdate,
} from 'discord-api-types/v10';
import type { Random } from '../random.ts';
import type { Channel } from './guild-state.ts';

const FIRST_LETTER_OF_WORD = /(^| )\w/g;
const START_OF_2026_MS = 1_767_225_600_000;

export function buildUser(id: string, random: Random): APIUser {
  const name = random.words(2);
  return {
    id,
    username: `${name.replace(' ', '_').replace('é', 'e')}${random.below(1000)}`,
    discriminator: '0',
    global_name: name,
    avatar: random.hex(32),
    public_flags: 0,
    avatar_decoration_data: null,
    collectibles: null,
    primary_guild: null,
  } as APIUser;
}

export function buildMember(user: APIUser, joinedAt: string, roles: string[] = []): APIGuildMember {
  return {
    user,
    roles,
    nick: null,
    avatar: null,
    banner: null,
    joined_at: joinedAt,
    premium_since: null,
    communication_disabled_until: null,
    deaf: false,
    mute: false,
    pending: false,
    flags: 0,
  } as APIGuildMember;
}

export function buildRole(id: string, name: string, position: number, permissions = 0n, color = 0): APIRole {
  return {
    id,
    name,
    position,
    permissions: String(permissions),
    color,
    colors: { primary_color: color, secondary_color: null, tertiary_color: null },
    hoist: false,
    managed: false,
    mentionable: false,
    icon: null,
    unicode_emoji: null,
    flags: 0,
  } as APIRole;
}

export function buildChannel(id: string, guildId: string, type: number, name: string, position: number): Channel {
  const channel = { id, type, guild_id: guildId, name, position, parent_id: null, flags: 0, permission_overwrites: [] };
  if (type === ChannelType.GuildCategory) return channel;
  const voice = type === ChannelType.GuildVoice || type === ChannelType.GuildStageVoice;
  const byKind = voice ? { bitrate: 64_000, user_limit: 0, rtc_region: null } : { topic: null };
  return { ...channel, last_message_id: null, nsfw: false, rate_limit_per_user: 0, ...byKind };
}

export function buildEmoji(id: string, name: string): APIEmoji {
  return { id, name, roles: [], require_colons: true, managed: false, animated: false, available: true };
}

export function buildGuild(id: string, ownerId: string, random: Random): Omit<APIGuild, 'roles'> {
  return {
    id,
    name: random.words(2).replace(FIRST_LETTER_OF_WORD, (letter) => letter.toUpperCase()),
    icon: random.hex(32),
    splash: null,
    discovery_splash: null,
    banner: null,
    description: null,
    owner_id: ownerId,
    region: 'deprecated',
    afk_channel_id: null,
    afk_timeout: 300,
    verification_level: 1,
    default_message_notifications: 1,
    explicit_content_filter: 2,
    emojis: [],
    stickers: [],
    features: [],
    mfa_level: 0,
    application_id: null,
    system_channel_id: null,
    system_channel_flags: 0,
    rules_channel_id: null,
    public_updates_channel_id: null,
    safety_alerts_channel_id: null,
    max_members: 2_500_000,
    max_video_channel_users: 25,
    max_stage_video_channel_users: 50,
    vanity_url_code: null,
    premium_tier: 0,
    premium_subscription_count: 0,
    premium_progress_bar_enabled: false,
    preferred_locale: 'en-US',
    nsfw_level: 0,
    hub_type: null,
    incidents_data: null,
  } as unknown as APIGuild;
}

export function buildPresence(guildId: string, userId: string, status: string, random: Random): GatewayPresenceUpdate {
  const startedAt = START_OF_2026_MS + random.below(1e9);
  const activity = { id: random.hex(16), type: 0, name: random.words(2), state: random.words(4) };
  const playing = status !== 'offline' && random.chance(0.5);
  return {
    user: { id: userId },
    guild_id: guildId,
    status,
    activities: playing ? [{ ...activity, created_at: startedAt, timestamps: { start: startedAt } }] : [],
    client_status: status === 'offline' ? {} : { desktop: status },
  } as GatewayPresenceUpdate;
}

export function buildMessage(id: string, channelId: string, author: APIUser, timestamp: string): APIMessage {
  return {
    type: 0,
    id,
    channel_id: channelId,
    author,
    content: '',
    timestamp,
    edited_timestamp: null,
    tts: false,
    pinned: false,
    mention_everyone: false,
    mentions: [],
    mention_roles: [],
    attachments: [],
    embeds: [],
    components: [],
    flags: 0,
  } as unknown as APIMessage;
}

/** Returns a shallow copy of `value` without the given keys. */
export function without<T extends object, K extends keyof T>(value: T, ...keys: K[]): Omit<T, K> {
  const kept: Partial<T> = {};
  for (const key in value) if (!keys.includes(key as unknown as K)) kept[key] = value[key];
  return kept as T;
}
