import type { APIRole } from 'discord-api-types/v10';
import { buildRole } from '../payloads.ts';
import type { World } from '../world.ts';
import { withAccessEvents } from './channel-access.ts';
import { assertExists, getOrThrow } from './get-or-throw.ts';

/** Creates a role, by default just above @everyone, and sends GUILD_ROLE_CREATE. */
export function createRole(world: World, guildId: string, fields: Partial<APIRole> = {}): APIRole {
  const guildState = world.guild(guildId);
  const role = { ...buildRole(world.core.ids.next(), 'new role', 1), ...fields };
  guildState.roles.set(role.id, role);
  world.emitEvent(guildState, 'GUILD_ROLE_CREATE', { guild_id: guildId, role });
  return role;
}

export function updateRole(world: World, guildId: string, roleId: string, changes: Partial<APIRole>): APIRole {
  const guildState = world.guild(guildId);
  const role = { ...getOrThrow(guildState.roles, roleId, 'role'), ...changes };
  withAccessEvents(world, guildState, () => {
    guildState.roles.set(roleId, role);
    world.emitEvent(guildState, 'GUILD_ROLE_UPDATE', { guild_id: guildId, role });
  });
  return role;
}

/** Deletes a role. Members lose it without a member event, and its permission overwrites remain. */
export function deleteRole(world: World, guildId: string, roleId: string): void {
  const guildState = world.guild(guildId);
  assertExists(guildState.roles, roleId, 'role');
  withAccessEvents(world, guildState, () => {
    guildState.roles.delete(roleId);
    for (const member of guildState.members.values()) {
      const roles = member.roles.filter((id) => id !== roleId);
      if (roles.length < member.roles.length) guildState.members.set(member.user.id, { ...member, roles });
    }
    world.emitEvent(guildState, 'GUILD_ROLE_DELETE', { guild_id: guildId, role_id: roleId });
  });
}
