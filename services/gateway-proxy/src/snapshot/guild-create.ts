import { isThread, type Json } from '@shardyard/drc';
import { objectOf, withRequiredFields } from '../payloads.ts';
import type { GuildContents } from './guild-reader.ts';

/** The cache adds `guild_id` to every object, and Discord leaves it out of most lists in a guild. */
export const withoutGuildId = ({ guild_id: _, ...rest }: Json): Json => rest;

/** The cache also adds a voice channel's status and start time, which Discord sends only in their own events. */
const toListedChannel = ({ guild_id: _, status: _status, voice_start_time: _start, ...rest }: Json): Json => rest;

/** Discord sends no member update when a role is deleted, so a cached member may still name one. */
function withExistingRoles(member: Json, roles: ReadonlyMap<string, Json>): Json {
  const roleIds = Array.isArray(member.roles) ? member.roles : [];
  return { ...withRequiredFields(withoutGuildId(member)), roles: roleIds.filter((id) => roles.has(id)) };
}

/**
 * Builds the GUILD_CREATE that follows READY: https://discord.com/developers/docs/events/gateway-events#guild-create
 * Strict libraries need every list, even an empty one. Returns undefined for a guild that is unavailable.
 */
export function buildGuildCreate(
  { guild, lists }: GuildContents,
  presences: readonly Json[],
  largeThreshold: number,
): Json | undefined {
  if (!guild || guild.unavailable === true) return undefined;
  const channels = [...lists.channels.values()];
  const fields = {
    // Without this field, libraries take the guild for one that the bot has just joined.
    unavailable: false,
    large: Number(guild.member_count) > largeThreshold,
    roles: [...lists.roles.values()].map(withoutGuildId),
    emojis: [...lists.emojis.values()].map(withoutGuildId),
    stickers: [...lists.stickers.values()],
    channels: channels.filter((channel) => !isThread(channel)).map(toListedChannel),
    threads: channels.filter((channel) => isThread(channel) && !objectOf(channel.thread_metadata)?.archived),
    members: [...lists.members.values()].map((member) => withExistingRoles(member, lists.roles)),
    presences: presences.map(withoutGuildId),
    voice_states: [...lists['voice-states'].values()].map(withoutGuildId),
    stage_instances: [...lists['stage-instances'].values()],
    guild_scheduled_events: [...lists['scheduled-events'].values()],
    // The cache does not keep these.
    soundboard_sounds: [],
  };
  // After a spread, V8 builds new hidden classes for each guild. They stay until a full collection, at 13 KB a guild.
  return Object.assign({}, guild, fields);
}
