import { type APIGuildMember, GatewayIntentBits, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import { removeMember, setRole, updateMember } from '../../world/actions/members.ts';
import { createRole, deleteRole, updateRole } from '../../world/actions/roles.ts';
import { guildWithRoles, visibleThreads } from '../../world/bot-view.ts';
import type { GuildState } from '../../world/guild-state.ts';
import { canSee, permissionsOf } from '../../world/permissions.ts';
import type { World } from '../../world/world.ts';
import { missingAccess, missingPermissions, orNotFound, validate } from '../errors.ts';
import { textSchema } from '../message-body.ts';
import type { Route, RouteRequest } from '../router.ts';
import { digitString, queryFlag, queryId, queryLimit, requireGuild, requirePermissions } from './request-helpers.ts';

const roleFields = z.object({
  name: textSchema(0, 100).optional(),
  permissions: digitString.optional(),
  color: z.int().optional(),
  hoist: z.boolean().optional(),
  mentionable: z.boolean().optional(),
});
const memberFields = z.object({
  nick: textSchema(0, 32).nullish(),
  roles: z.array(digitString).optional(),
  communication_disabled_until: z.iso.datetime({ offset: true }).nullish(),
});

/**
 * The position of a member's highest role. A bot can manage only roles and members below its own.
 * @see https://discord.com/developers/docs/topics/permissions#permission-hierarchy
 */
function highestRolePosition(guildState: GuildState, userId: string): number {
  if (guildState.guild.owner_id === userId) return Infinity;
  return Math.max(
    0,
    ...(guildState.members.get(userId)?.roles ?? []).map((id) => guildState.roles.get(id)?.position ?? 0),
  );
}

const memberOf = (guildState: GuildState, { params }: RouteRequest): APIGuildMember =>
  orNotFound(guildState.members.get(params.user ?? ''), 'Member');

function requireRoleBelowBot(
  guildState: GuildState,
  { account, params }: RouteRequest,
  roleId: string = params.role ?? '',
): string {
  const role = orNotFound(guildState.roles.get(roleId), 'Role');
  if (role.managed || role.position >= highestRolePosition(guildState, account.id)) throw missingPermissions();
  return role.id;
}

function requireMemberBelowBot(guildState: GuildState, request: RouteRequest): string {
  const { id } = memberOf(guildState, request).user;
  if (highestRolePosition(guildState, id) >= highestRolePosition(guildState, request.account.id))
    throw missingPermissions();
  return id;
}

/**
 * The routes for guilds and their roles, members and bans.
 * @see https://discord.com/developers/docs/resources/guild
 */
export function guildRoutes(world: World): Route[] {
  const route = (
    method: string,
    subpath: string,
    needed: bigint,
    handle: (guildState: GuildState, request: RouteRequest) => unknown,
  ): Route => ({
    on: `${method} /guilds/:guild${subpath}`,
    handle: (request) => handle(requireGuild(world, request, needed), request),
  });
  const readRoute = (path: string, handle: (guildState: GuildState, request: RouteRequest) => unknown): Route => ({
    ...route('GET', path, 0n, handle),
    bucket: path.startsWith('/members') ? 'readMembers' : 'readGuild',
  });
  const memberRoleRoute = (method: string, shouldHaveRole: boolean): Route => ({
    ...route(method, '/members/:user/roles/:role', Permission.ManageRoles, (guildState, request) => {
      setRole(
        world,
        guildState.id,
        memberOf(guildState, request).user.id,
        requireRoleBelowBot(guildState, request),
        shouldHaveRole,
      );
    }),
    bucket: 'editMember',
  });

  function listMembers(guildState: GuildState, request: RouteRequest): APIGuildMember[] {
    if (!(world.core.settings.privilegedIntents & GatewayIntentBits.GuildMembers)) throw missingAccess();
    const after = queryId(request, 'after') ?? 0n;
    const ids = [...guildState.members.keys()].map(BigInt).filter((id) => id > after);
    const page = ids.sort((a, b) => (a < b ? -1 : 1)).slice(0, queryLimit(request, 1, 1000));
    return page.flatMap((id) => guildState.members.get(String(id)) ?? []);
  }

  function editMember(guildState: GuildState, request: RouteRequest): APIGuildMember {
    const { user, roles } = memberOf(guildState, request);
    const changes = validate(memberFields, request.body);
    const requirePermission = (permission: bigint): void =>
      requirePermissions(world, request, { state: guildState }, permission);
    if (changes.nick !== undefined) {
      requireMemberBelowBot(guildState, request);
      requirePermission(Permission.ManageNicknames);
    }
    if (changes.communication_disabled_until !== undefined) {
      requireMemberBelowBot(guildState, request);
      requirePermission(Permission.ModerateMembers);
      if (permissionsOf(guildState, user.id, undefined, 0) & Permission.Administrator) throw missingPermissions();
    }
    if (changes.roles) requirePermission(Permission.ManageRoles);
    for (const id of changes.roles ?? []) if (!roles.includes(id)) requireRoleBelowBot(guildState, request, id);
    return updateMember(world, guildState.id, user.id, changes);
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
    readRoute('/threads/active', (guildState, { account }) => ({
      threads: visibleThreads(guildState, account.id),
      members: [],
    })),
    readRoute('/roles', (guildState) => [...guildState.roles.values()]),
    readRoute('/roles/:role', (guildState, { params }) => orNotFound(guildState.roles.get(params.role ?? ''), 'Role')),
    readRoute('/emojis', (guildState) => guildState.guild.emojis),
    readRoute('/members', listMembers),
    readRoute('/members/:user', memberOf),
    memberRoleRoute('PUT', true),
    memberRoleRoute('DELETE', false),
    { ...route('PATCH', '/members/:user', 0n, editMember), bucket: 'editMember' },
    route('DELETE', '/members/:user', Permission.KickMembers, (guildState, request) =>
      removeMember(world, guildState.id, requireMemberBelowBot(guildState, request)),
    ),
    route('PUT', '/bans/:user', Permission.BanMembers, (guildState, request) => {
      const user = orNotFound(world.findUser(request.params.user ?? ''), 'User');
      if (guildState.members.has(user.id))
        removeMember(world, guildState.id, requireMemberBelowBot(guildState, request));
      world.emitEvent(guildState, 'GUILD_BAN_ADD', { guild_id: guildState.id, user });
    }),
    route('POST', '/roles', Permission.ManageRoles, (guildState, { body }) =>
      createRole(world, guildState.id, validate(roleFields, body ?? {})),
    ),
    route('PATCH', '/roles/:role', Permission.ManageRoles, (guildState, request) =>
      updateRole(world, guildState.id, requireRoleBelowBot(guildState, request), validate(roleFields, request.body)),
    ),
    route('DELETE', '/roles/:role', Permission.ManageRoles, (guildState, request) =>
      deleteRole(world, guildState.id, requireRoleBelowBot(guildState, request)),
    ),
  ];
}
