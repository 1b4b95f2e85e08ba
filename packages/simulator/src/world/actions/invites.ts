// https://discord.com/developers/docs/resources/invite
import { type APIGuildMember, AuditLogEvent, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import type { Invite } from '../invites.ts';
import { discordTime } from '../snowflakes.ts';
import type { World } from '../world.ts';
import { type Actor, addAuditLogEntry } from './audit-log.ts';
import { getOrThrow } from './get-or-throw.ts';
import { addMember } from './members.ts';

function emitInviteEvent(world: World, event: string, data: Pick<Invite, 'code' | 'guild_id' | 'channel_id'>): void {
  const mayKnow = world.permissions(data.guild_id, world.botUser.id, data.channel_id) & Permission.ManageChannels;
  if (mayKnow) world.emitEvent(world.guild(data.guild_id), event, data);
}

function removeInvite(world: World, { code, guild_id, channel_id }: Invite): void {
  world.invites.delete(code);
  emitInviteEvent(world, 'INVITE_DELETE', { code, guild_id, channel_id });
}

function auditedFields({ code, channel_id, inviter, uses, max_uses, max_age, temporary }: Invite): object {
  return { code, channel_id, inviter_id: inviter.id, uses, max_uses, max_age, temporary };
}

/** Creates an invite to a channel. By default it lasts a day, and any number of people can use it. */
export function createInvite(
  world: World,
  channelId: string,
  options: Actor & Partial<Pick<Invite, 'max_age' | 'max_uses' | 'temporary'>> = {},
): Invite {
  const { max_age = 86_400, max_uses = 0, temporary = false, ...actor } = options;
  const { state: guildState } = world.locateChannel(channelId);
  if (!guildState) throw new Error('A DM cannot have invites.');
  const { ids } = world.core;
  const invite = {
    code: world.random.hex(8),
    guild_id: guildState.id,
    channel_id: channelId,
    inviter: world.user(actor.by ?? guildState.guild.owner_id),
    created_at: ids.timestamp(),
    expires_at: max_age > 0 ? discordTime(ids.unixMs() + max_age * 1000) : null,
    max_age,
    max_uses,
    temporary,
    uses: 0,
  };
  world.invites.add(invite);
  emitInviteEvent(world, 'INVITE_CREATE', invite);
  addAuditLogEntry(world, guildState.id, AuditLogEvent.InviteCreate, { ...actor, after: auditedFields(invite) });
  return invite;
}

export function deleteInvite(world: World, code: string, actor: Actor = {}): void {
  const invite = getOrThrow(world.invites, code, 'invite');
  removeInvite(world, invite);
  addAuditLogEntry(world, invite.guild_id, AuditLogEvent.InviteDelete, { ...actor, before: auditedFields(invite) });
}

/** Lets a new or existing user join by an invite. No event names the invite: only its count of uses shows it. */
export function acceptInvite(world: World, code: string, userId?: string): APIGuildMember {
  const invite = getOrThrow(world.invites, code, 'invite');
  const known = userId === undefined ? undefined : world.guild(invite.guild_id).members.get(userId);
  if (known) return known;
  const member = addMember(world, invite.guild_id, userId);
  invite.uses++;
  if (invite.uses === invite.max_uses) removeInvite(world, invite);
  return member;
}
