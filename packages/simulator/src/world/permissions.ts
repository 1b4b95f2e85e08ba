import { type APIOverwrite, ChannelType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import type { Channel, GuildState } from './guild-state.ts';

export const ALL_PERMISSIONS: bigint = Object.values(Permission).reduce((all, bit) => all | bit, 0n);
/**
 * The permissions that a member loses in a channel where they cannot send messages.
 * @see https://discord.com/developers/docs/topics/permissions#implicit-permissions
 */
const REQUIRE_SEND_MESSAGES =
  Permission.MentionEveryone | Permission.SendTTSMessages | Permission.AttachFiles | Permission.EmbedLinks;

function applyOverwrites(bits: bigint, overwrites: APIOverwrite[]): bigint {
  const union = (field: 'allow' | 'deny'): bigint => overwrites.reduce((all, entry) => all | BigInt(entry[field]), 0n);
  return (bits & ~union('deny')) | union('allow');
}

/**
 * Computes a member's permissions in a guild, or in one channel. It applies roles, overwrites, timeouts and implicit
 * permissions.
 * @see https://discord.com/developers/docs/topics/permissions
 */
export function permissionsOf(
  guildState: GuildState,
  userId: string,
  channel: Channel | undefined,
  unixMs: number,
): bigint {
  const member = guildState.members.get(userId);
  if (!member) return 0n;
  let bits = 0n;
  // The @everyone role has the same id as its guild.
  for (const roleId of [guildState.id, ...member.roles]) bits |= BigInt(guildState.roles.get(roleId)?.permissions ?? 0);
  if (guildState.guild.owner_id === userId || bits & Permission.Administrator) return ALL_PERMISSIONS;

  const source = channel?.thread_metadata ? guildState.channels.get(channel.parent_id ?? '') : channel;
  const overwrites = source?.permission_overwrites ?? [];
  // Overwrites apply in this order: @everyone, the member's roles, and then the member.
  for (const ids of [[guildState.id], member.roles, [userId]]) {
    const applying = overwrites.filter(({ id }) => ids.includes(id));
    bits = applyOverwrites(bits, applying);
  }
  const isTimedOut = Date.parse(member.communication_disabled_until ?? '') > unixMs;
  if (isTimedOut) {
    bits &= Permission.ViewChannel | Permission.ReadMessageHistory;
  }
  if (!channel) return bits;

  if (!(bits & Permission.ViewChannel)) return 0n;
  const outsidePrivateThread =
    channel.type === ChannelType.PrivateThread && !guildState.threadMembers.get(channel.id)?.has(userId);
  if (outsidePrivateThread && !(bits & Permission.ManageThreads)) return 0n;
  // A thread inherits every permission of its parent except SEND_MESSAGES.
  if (channel.thread_metadata) bits &= ~Permission.SendMessages;
  const sendPermission = channel.thread_metadata ? Permission.SendMessagesInThreads : Permission.SendMessages;
  if (bits & sendPermission) return bits;
  return bits & ~REQUIRE_SEND_MESSAGES;
}

/** True if a user can view a channel or is connected to it. A category is also visible if any of its channels is. */
export function canSee(guildState: GuildState, userId: string, channel: Channel): boolean {
  if (permissionsOf(guildState, userId, channel, 0) & Permission.ViewChannel) return true;
  if (guildState.voiceStates.get(userId)?.channel_id === channel.id) return true;
  if (channel.type !== ChannelType.GuildCategory) return false;
  return [...guildState.channels.values()].some(
    (child) => child.parent_id === channel.id && canSee(guildState, userId, child),
  );
}
