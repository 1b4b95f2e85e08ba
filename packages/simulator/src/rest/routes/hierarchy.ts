// A bot can manage only the roles and members below its own highest role.
// https://discord.com/developers/docs/topics/permissions#permission-hierarchy
import type { APIRole } from 'discord-api-types/v10';
import type { GuildState } from '../../world/guild-state.ts';
import { missingPermissions, orNotFound } from '../errors.ts';
import type { RouteRequest } from '../router.ts';

/** Of two roles with the same position, the older one is higher. */
const isAbove = (role: APIRole, other: APIRole): boolean =>
  role.position === other.position ? BigInt(role.id) < BigInt(other.id) : role.position > other.position;

/** The member's roles, with @everyone, which has the guild's id. */
const rolesOf = (guildState: GuildState, userId: string): APIRole[] =>
  [guildState.id, ...(guildState.members.get(userId)?.roles ?? [])].flatMap((id) => guildState.roles.get(id) ?? []);

const outranksRole = (guildState: GuildState, userId: string, role: APIRole): boolean =>
  guildState.guild.owner_id === userId || rolesOf(guildState, userId).some((own) => isAbove(own, role));

export function outranksMember(guildState: GuildState, userId: string, targetId: string): boolean {
  if (guildState.guild.owner_id === targetId) return false;
  return rolesOf(guildState, targetId).every((role) => outranksRole(guildState, userId, role));
}

export function requireRoleBelowBot(
  guildState: GuildState,
  { account, params }: RouteRequest,
  roleId: string = params.role ?? '',
): APIRole {
  const role = orNotFound(guildState.roles.get(roleId), 'Role');
  if (role.managed || !outranksRole(guildState, account.id, role)) throw missingPermissions();
  return role;
}

/** Throws if the user that the request names is a member, and not below the bot. */
export function requireUserBelowBot(guildState: GuildState, { account, params: { user = '' } }: RouteRequest): void {
  if (guildState.members.has(user) && !outranksMember(guildState, account.id, user)) throw missingPermissions();
}
