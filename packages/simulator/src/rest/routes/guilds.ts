import { type APIRole, AuditLogEvent, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import { createRole, deleteRole, updateRole } from '../../world/actions/roles.ts';
import { guildWithRoles } from '../../world/bot-view.ts';
import type { GuildState } from '../../world/guild-state.ts';
import { canSee } from '../../world/permissions.ts';
import type { World } from '../../world/world.ts';
import { orNotFound, validate } from '../errors.ts';
import { textSchema } from '../message-body.ts';
import type { Route, RouteRequest } from '../router.ts';
import { requireRoleBelowBot } from './hierarchy.ts';
import { audit, digitString, type GuildHandler, guildRoute, queryFlag, requirePermissions } from './request-helpers.ts';

const roleFields = z.object({
  name: textSchema(0, 100).optional(),
  permissions: digitString.optional(),
  color: z.int().optional(),
  hoist: z.boolean().optional(),
  mentionable: z.boolean().optional(),
});

function auditedFields({ name, permissions, color, hoist, mentionable }: APIRole): object {
  return { name, permissions, color, hoist, mentionable };
}

/**
 * The routes for guilds and their roles.
 * @see https://discord.com/developers/docs/resources/guild
 */
export function guildRoutes(world: World): Route[] {
  const readRoute = (subpath: string, handle: GuildHandler): Route => ({
    ...guildRoute(world, 'GET', subpath, 0n, handle),
    bucket: 'readGuild',
  });

  /** A bot can give a role only the permissions that it has itself. */
  function readRoleFields(guildState: GuildState, request: RouteRequest, before?: APIRole): Partial<APIRole> {
    const fields = validate(roleFields, request.body ?? {});
    const added = BigInt(fields.permissions ?? 0) & ~BigInt(before?.permissions ?? 0);
    requirePermissions(world, request, { state: guildState }, added);
    return fields;
  }

  return [
    readRoute('', (guildState, request) => {
      const counts = {
        approximate_member_count: guildState.members.size,
        approximate_presence_count: guildState.presences.size,
      };
      return { ...guildWithRoles(guildState), ...(queryFlag(request, 'with_counts') ? counts : {}) };
    }),
    readRoute('/channels', (guildState, { account }) =>
      [...guildState.channels.values()].filter((channel) => canSee(guildState, account.id, channel)),
    ),
    readRoute('/roles', (guildState) => [...guildState.roles.values()]),
    readRoute('/roles/:role', (guildState, { params }) => orNotFound(guildState.roles.get(params.role ?? ''), 'Role')),
    readRoute('/emojis', (guildState) => guildState.guild.emojis),
    guildRoute(world, 'POST', '/roles', Permission.ManageRoles, (guildState, request) => {
      const role = createRole(world, guildState.id, readRoleFields(guildState, request));
      audit(world, request, guildState.id, AuditLogEvent.RoleCreate, { targetId: role.id, after: auditedFields(role) });
      return role;
    }),
    guildRoute(world, 'PATCH', '/roles/:role', Permission.ManageRoles, (guildState, request) => {
      const before = requireRoleBelowBot(guildState, request);
      const role = updateRole(world, guildState.id, before.id, readRoleFields(guildState, request, before));
      const details = { targetId: role.id, before: auditedFields(before), after: auditedFields(role) };
      audit(world, request, guildState.id, AuditLogEvent.RoleUpdate, details);
      return role;
    }),
    guildRoute(world, 'DELETE', '/roles/:role', Permission.ManageRoles, (guildState, request) => {
      const role = requireRoleBelowBot(guildState, request);
      deleteRole(world, guildState.id, role.id);
      audit(world, request, guildState.id, AuditLogEvent.RoleDelete, {
        targetId: role.id,
        before: auditedFields(role),
      });
    }),
  ];
}
