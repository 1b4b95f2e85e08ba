// Discord's rules for permissions, as pure functions: https://discord.com/developers/docs/topics/permissions
// The guild's owner and its administrators have all permissions. permission-reader.ts checks for them first.
import {
  type APIOverwrite,
  ChannelType,
  OverwriteType,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import type { CachedMember, CachedRole, CachedThread } from '../types.ts';

/** A set of `PermissionFlagsBits`, or 'unknown' if something that the answer depends on is not cached. */
export type Permissions = bigint | 'unknown';

/** What a member's permissions depend on, apart from the channel. */
export interface MemberAccess {
  readonly guildId: string;
  readonly userId: string;
  /** Only roles that still exist, without @everyone. */
  readonly roleIds: ReadonlySet<string>;
  /** The permissions of @everyone and of the member's roles together, before any overwrite. */
  readonly rolePermissions: bigint;
  readonly isTimedOut: boolean;
}

export const ALL_PERMISSIONS: bigint = Object.values(Permission).reduce((all, bit) => all | bit, 0n);

const KEPT_IN_TIMEOUT = Permission.ViewChannel | Permission.ReadMessageHistory;

// A member who lacks one permission also loses those that depend on it:
// https://discord.com/developers/docs/topics/permissions#implicit-permissions
const PERMISSIONS_THAT_NEED_SEND_MESSAGES =
  Permission.MentionEveryone | Permission.SendTTSMessages | Permission.AttachFiles | Permission.EmbedLinks;
const PERMISSIONS_THAT_NEED_CONNECT =
  Permission.ManageChannels |
  Permission.ManageRoles |
  Permission.Speak |
  Permission.Stream |
  Permission.UseVAD |
  Permission.PrioritySpeaker |
  Permission.MuteMembers |
  Permission.DeafenMembers |
  Permission.MoveMembers |
  Permission.RequestToSpeak |
  Permission.UseSoundboard |
  Permission.UseExternalSounds;

/** `roles` must hold @everyone and the member's own roles. */
export function memberAccessOf(member: CachedMember, roles: readonly CachedRole[], now: number): MemberAccess {
  return {
    guildId: member.guild_id,
    userId: member.user.id,
    // The id of @everyone is the guild's id.
    roleIds: new Set(roles.map(({ id }) => id).filter((id) => id !== member.guild_id)),
    rolePermissions: roles.reduce((all, role) => all | BigInt(role.permissions), 0n),
    isTimedOut: Date.parse(member.communication_disabled_until ?? '') > now,
  };
}

export const isAdministrator = ({ rolePermissions }: MemberAccess): boolean =>
  (rolePermissions & Permission.Administrator) !== 0n;

const applyTimeout = ({ isTimedOut }: MemberAccess, bits: bigint): bigint =>
  isTimedOut ? bits & KEPT_IN_TIMEOUT : bits;

export function permissionsInGuild(access: MemberAccess): bigint {
  return applyTimeout(access, access.rolePermissions);
}

/**
 * Applies the overwrite for @everyone, then those for the member's roles, then the one for the member. A member who
 * then cannot view the channel has no permissions in it.
 */
function applyOverwrites(access: MemberAccess, overwrites: readonly APIOverwrite[]): bigint {
  const everyoneRoleId = access.guildId;
  const layers = [
    overwrites.filter(({ id }) => id === everyoneRoleId),
    overwrites.filter(({ id, type }) => type === OverwriteType.Role && access.roleIds.has(id)),
    overwrites.filter(({ id, type }) => type === OverwriteType.Member && id === access.userId),
  ];
  let bits = access.rolePermissions;
  for (const layer of layers) {
    for (const { deny } of layer) bits &= ~BigInt(deny);
    for (const { allow } of layer) bits |= BigInt(allow);
  }
  const canView = (bits & Permission.ViewChannel) !== 0n;
  return canView ? applyTimeout(access, bits) : 0n;
}

export function permissionsInChannel(
  access: MemberAccess,
  type: ChannelType,
  overwrites: readonly APIOverwrite[],
): bigint {
  let bits = applyOverwrites(access, overwrites);
  if (!(bits & Permission.SendMessages)) bits &= ~PERMISSIONS_THAT_NEED_SEND_MESSAGES;
  const isVoice = type === ChannelType.GuildVoice || type === ChannelType.GuildStageVoice;
  if (isVoice && !(bits & Permission.Connect)) bits &= ~PERMISSIONS_THAT_NEED_CONNECT;
  return bits;
}

/** `isThreadMember` is undefined if the cache does not know whether the member is in the thread. */
export function permissionsInThread(
  access: MemberAccess,
  thread: CachedThread,
  parentOverwrites: readonly APIOverwrite[],
  isThreadMember: boolean | undefined,
): Permissions {
  let bits = applyOverwrites(access, parentOverwrites);
  const canViewParent = bits !== 0n;
  // https://discord.com/developers/docs/topics/permissions#inherited-permissions-threads
  bits &= ~Permission.SendMessages;
  const canManageThreads = (bits & Permission.ManageThreads) !== 0n;
  if (canViewParent && !canManageThreads) {
    if (thread.type === ChannelType.PrivateThread && !isThreadMember) {
      return isThreadMember === undefined ? 'unknown' : 0n;
    }
    if (thread.thread_metadata?.locked) bits &= ~Permission.SendMessagesInThreads;
  }
  if (!(bits & Permission.SendMessagesInThreads)) bits &= ~PERMISSIONS_THAT_NEED_SEND_MESSAGES;
  return bits;
}
