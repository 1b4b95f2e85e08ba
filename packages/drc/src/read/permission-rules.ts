// https://discord.com/developers/docs/topics/permissions
import { type APIOverwrite, PermissionFlagsBits as Can, ChannelType, OverwriteType } from 'discord-api-types/v10';
import type { CachedMember, CachedRole, CachedThread } from '../types.ts';

/** A set of `PermissionFlagsBits`, or 'unknown' where the cache lacks something that decides it. */
export type Permissions = bigint | 'unknown';

export interface Standing {
  readonly guildId: string;
  readonly userId: string;
  /** Only roles that still exist, without @everyone. */
  readonly roleIds: ReadonlySet<string>;
  readonly base: bigint;
  readonly isTimedOut: boolean;
}

export const EVERYTHING: bigint = Object.values(Can).reduce((all, bit) => all | bit, 0n);

const KEPT_IN_TIMEOUT = Can.ViewChannel | Can.ReadMessageHistory;
const NEED_SENDING = Can.MentionEveryone | Can.SendTTSMessages | Can.AttachFiles | Can.EmbedLinks;
const NEED_CONNECTING =
  Can.ManageChannels |
  Can.ManageRoles |
  Can.Speak |
  Can.Stream |
  Can.UseVAD |
  Can.PrioritySpeaker |
  Can.MuteMembers |
  Can.DeafenMembers |
  Can.MoveMembers |
  Can.RequestToSpeak |
  Can.UseSoundboard |
  Can.UseExternalSounds;

/** `roles` are @everyone and the member's own. */
export function standingOf(member: CachedMember, roles: readonly CachedRole[], now: number): Standing {
  return {
    guildId: member.guild_id,
    userId: member.user.id,
    roleIds: new Set(roles.map(({ id }) => id).filter((id) => id !== member.guild_id)),
    base: roles.reduce((all, role) => all | BigInt(role.permissions), 0n),
    isTimedOut: Date.parse(member.communication_disabled_until ?? '') > now,
  };
}

export const isAdministrator = ({ base }: Standing): boolean => (base & Can.Administrator) !== 0n;

export function inGuild({ base, isTimedOut }: Standing): bigint {
  return isTimedOut ? base & KEPT_IN_TIMEOUT : base;
}

function overwritten(standing: Standing, overwrites: readonly APIOverwrite[]): bigint {
  const layers = [
    overwrites.filter(({ id }) => id === standing.guildId),
    overwrites.filter(({ id, type }) => type === OverwriteType.Role && standing.roleIds.has(id)),
    overwrites.filter(({ id, type }) => type === OverwriteType.Member && id === standing.userId),
  ];
  let bits = standing.base;
  for (const layer of layers) {
    for (const { deny } of layer) bits &= ~BigInt(deny);
    for (const { allow } of layer) bits |= BigInt(allow);
  }
  return bits & Can.ViewChannel ? inGuild({ ...standing, base: bits }) : 0n;
}

export function inChannel(standing: Standing, type: ChannelType, overwrites: readonly APIOverwrite[]): bigint {
  let bits = overwritten(standing, overwrites);
  if (!(bits & Can.SendMessages)) bits &= ~NEED_SENDING;
  const isVoice = type === ChannelType.GuildVoice || type === ChannelType.GuildStageVoice;
  return isVoice && !(bits & Can.Connect) ? bits & ~NEED_CONNECTING : bits;
}

/** `isInThread` is undefined where nobody has told the cache. */
export function inThread(
  standing: Standing,
  thread: CachedThread,
  parentOverwrites: readonly APIOverwrite[],
  isInThread: boolean | undefined,
): Permissions {
  let bits = overwritten(standing, parentOverwrites);
  if (bits !== 0n && !(bits & Can.ManageThreads)) {
    if (thread.type === ChannelType.PrivateThread && !isInThread) return isInThread === false ? 0n : 'unknown';
    if (thread.thread_metadata?.locked) bits &= ~Can.SendMessagesInThreads;
  }
  return bits & Can.SendMessagesInThreads ? bits : bits & ~NEED_SENDING;
}
