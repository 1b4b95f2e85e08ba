import { type APIOverwrite, PermissionFlagsBits as Can, ChannelType } from 'discord-api-types/v10';
import type { Channel, GuildState } from './guild-state.ts';

export const ALL_PERMISSIONS: bigint = Object.values(Can).reduce((all, bit) => all | bit, 0n);
/**
 * The permissions that a member loses in a channel where they cannot send messages.
 * @see https://discord.com/developers/docs/topics/permissions#implicit-permissions
 */
const NEED_SENDING = Can.MentionEveryone | Can.SendTTSMessages | Can.AttachFiles | Can.EmbedLinks;

function overwrite(bits: bigint, overwrites: APIOverwrite[]): bigint {
  const union = (field: 'allow' | 'deny'): bigint => overwrites.reduce((all, one) => all | BigInt(one[field]), 0n);
  return (bits & ~union('deny')) | union('allow');
}

/**
 * Computes a member's permissions in a guild, or in one channel. It applies roles, overwrites, timeouts and implicit
 * permissions.
 * @see https://discord.com/developers/docs/topics/permissions
 */
export function permissionsOf(state: GuildState, userId: string, channel: Channel | undefined, unixMs: number): bigint {
  const member = state.members.get(userId);
  if (!member) return 0n;
  let bits = 0n;
  for (const roleId of [state.id, ...member.roles]) bits |= BigInt(state.roles.get(roleId)?.permissions ?? 0);
  if (state.guild.owner_id === userId || bits & Can.Administrator) return ALL_PERMISSIONS;

  const source = channel?.thread_metadata ? state.channels.get(channel.parent_id ?? '') : channel;
  const overwrites = source?.permission_overwrites ?? [];
  for (const ids of [[state.id], member.roles, [userId]]) {
    const applying = overwrites.filter(({ id }) => ids.includes(id));
    bits = overwrite(bits, applying);
  }
  if (Date.parse(member.communication_disabled_until ?? '') > unixMs) bits &= Can.ViewChannel | Can.ReadMessageHistory;
  if (!channel) return bits;

  if (!(bits & Can.ViewChannel)) return 0n;
  const shutOut = channel.type === ChannelType.PrivateThread && !state.threadMembers.get(channel.id)?.has(userId);
  if (shutOut && !(bits & Can.ManageThreads)) return 0n;
  return bits & (channel.thread_metadata ? Can.SendMessagesInThreads : Can.SendMessages) ? bits : bits & ~NEED_SENDING;
}

/** True if a user can view a channel or is connected to it. A category is also visible if any of its channels is. */
export function canSee(state: GuildState, userId: string, channel: Channel): boolean {
  if (permissionsOf(state, userId, channel, 0) & Can.ViewChannel) return true;
  if (state.voiceStates.get(userId)?.channel_id === channel.id) return true;
  if (channel.type !== ChannelType.GuildCategory) return false;
  return [...state.channels.values()].some((child) => child.parent_id === channel.id && canSee(state, userId, child));
}
