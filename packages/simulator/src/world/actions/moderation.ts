// Kicks and bans. Each also adds an entry to the audit log, which is the only way to tell them from a member who left.
import { type APIUser, AuditLogEvent, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import type { GuildState } from '../guild-state.ts';
import { createdAt } from '../snowflakes.ts';
import type { World } from '../world.ts';
import { type Actor, addAuditLogEntry } from './audit-log.ts';
import { getOrThrow } from './get-or-throw.ts';
import { removeMember } from './members.ts';

function emitBanEvent(world: World, guildState: GuildState, event: string, user: APIUser): void {
  const mayKnow =
    world.permissions(guildState.id, world.botUser.id) & (Permission.BanMembers | Permission.ViewAuditLog);
  if (mayKnow) world.emitEvent(guildState, event, { guild_id: guildState.id, user });
}

function deleteMessagesSince(world: World, guildState: GuildState, userId: string, sinceMs: number): void {
  for (const channelId of [...guildState.channels.keys(), ...guildState.threads.keys()]) {
    const recent = world.messages
      .list(channelId)
      .filter(({ id, author }) => author.id === userId && createdAt(id) >= sinceMs);
    if (recent.length > 0)
      world.messages.delete(
        world.locateChannel(channelId),
        recent.map(({ id }) => id),
      );
  }
}

export function kickMember(world: World, guildId: string, userId: string, actor: Actor = {}): void {
  removeMember(world, guildId, userId);
  addAuditLogEntry(world, guildId, AuditLogEvent.MemberKick, { ...actor, targetId: userId });
}

/** Bans a user, who need not be a member. Returns false, and changes nothing, if the user is already banned. */
export function banUser(
  world: World,
  guildId: string,
  userId: string,
  { deleteMessageSeconds = 0, ...actor }: Actor & { readonly deleteMessageSeconds?: number } = {},
): boolean {
  const guildState = world.guild(guildId);
  const user = world.user(userId);
  if (guildState.bans.has(userId)) return false;
  guildState.bans.set(userId, { user, reason: actor.reason ?? null });
  if (guildState.members.has(userId)) removeMember(world, guildId, userId);
  emitBanEvent(world, guildState, 'GUILD_BAN_ADD', user);
  if (deleteMessageSeconds > 0) {
    deleteMessagesSince(world, guildState, userId, world.core.ids.unixMs() - deleteMessageSeconds * 1000);
  }
  addAuditLogEntry(world, guildId, AuditLogEvent.MemberBanAdd, { ...actor, targetId: userId });
  return true;
}

export function unbanUser(world: World, guildId: string, userId: string, actor: Actor = {}): void {
  const guildState = world.guild(guildId);
  const { user } = getOrThrow(guildState.bans, userId, 'ban');
  guildState.bans.delete(userId);
  emitBanEvent(world, guildState, 'GUILD_BAN_REMOVE', user);
  addAuditLogEntry(world, guildId, AuditLogEvent.MemberBanRemove, { ...actor, targetId: userId });
}
