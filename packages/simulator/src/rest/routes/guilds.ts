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
function highestRolePosition(state: GuildState, userId: string): number {
  if (state.guild.owner_id === userId) return Infinity;
  return Math.max(0, ...(state.members.get(userId)?.roles ?? []).map((id) => state.roles.get(id)?.position ?? 0));
}

const memberOf = (state: GuildState, { params }: RouteRequest): APIGuildMember =>
  orNotFound(state.members.get(params.user ?? ''), 'Member');

function requireRoleBelowBot(
  state: GuildState,
  { account, params }: RouteRequest,
  roleId: string = params.role ?? '',
): string {
  const role = orNotFound(state.roles.get(roleId), 'Role');
  if (role.managed || role.position >= highestRolePosition(state, account.id)) throw missingPermissions();
  return role.id;
}

function requireMemberBelowBot(state: GuildState, request: RouteRequest): string {
  const { id } = memberOf(state, request).user;
  if (highestRolePosition(state, id) >= highestRolePosition(state, request.account.id)) throw missingPermissions();
  return id;
}

/**
 * The routes for guilds and their roles, members and bans.
 * @see https://discord.com/developers/docs/resources/guild
 */
export function guildRoutes(world: World): Route[] {
  const route = (on: string, needed: bigint, handle: (state: GuildState, request: RouteRequest) => unknown): Route => ({
    on: on.replace(' ', ' /guilds/:guild'),
    handle: (request) => handle(requireGuild(world, request, needed), request),
  });
  const readRoute = (path: string, handle: (state: GuildState, request: RouteRequest) => unknown): Route => ({
    ...route(`GET ${path}`, 0n, handle),
    bucket: path.startsWith('/members') ? 'readMembers' : 'readGuild',
  });
  const memberRoleRoute = (method: string, held: boolean): Route => ({
    ...route(`${method} /members/:user/roles/:role`, Permission.ManageRoles, (state, request) => {
      setRole(world, state.id, memberOf(state, request).user.id, requireRoleBelowBot(state, request), held);
    }),
    bucket: 'editMember',
  });

  function listMembers(state: GuildState, request: RouteRequest): APIGuildMember[] {
    if (!(world.core.settings.privilegedIntents & GatewayIntentBits.GuildMembers)) throw missingAccess();
    const after = queryId(request, 'after') ?? 0n;
    const ids = [...state.members.keys()].map(BigInt).filter((id) => id > after);
    const page = ids.sort((a, b) => (a < b ? -1 : 1)).slice(0, queryLimit(request, 1, 1000));
    return page.flatMap((id) => state.members.get(String(id)) ?? []);
  }

  function editMember(state: GuildState, request: RouteRequest): APIGuildMember {
    const { user, roles } = memberOf(state, request);
    const changes = validate(memberFields, request.body);
    const needs = (permission: bigint): void => requirePermissions(world, request, { state }, permission);
    if (changes.nick !== undefined && requireMemberBelowBot(state, request)) needs(Permission.ManageNicknames);
    if (changes.communication_disabled_until !== undefined && requireMemberBelowBot(state, request)) {
      needs(Permission.ModerateMembers);
      if (permissionsOf(state, user.id, undefined, 0) & Permission.Administrator) throw missingPermissions();
    }
    if (changes.roles) needs(Permission.ManageRoles);
    for (const id of changes.roles ?? []) if (!roles.includes(id)) requireRoleBelowBot(state, request, id);
    return updateMember(world, state.id, user.id, changes);
  }

  return [
    readRoute('', (state, request) => {
      const counts = { approximate_member_count: state.members.size, approximate_presence_count: state.presences.size };
      return { ...guildWithRoles(state), ...(queryFlag(request, 'with_counts') ? counts : {}) };
    }),
    readRoute('/channels', (state, { account }) =>
      [...state.channels.values()].filter((channel) => canSee(state, account.id, channel)),
    ),
    readRoute('/threads/active', (state, { account }) => ({ threads: visibleThreads(state, account.id), members: [] })),
    readRoute('/roles', (state) => [...state.roles.values()]),
    readRoute('/roles/:role', (state, { params }) => orNotFound(state.roles.get(params.role ?? ''), 'Role')),
    readRoute('/emojis', (state) => state.guild.emojis),
    readRoute('/members', listMembers),
    readRoute('/members/:user', memberOf),
    memberRoleRoute('PUT', true),
    memberRoleRoute('DELETE', false),
    { ...route('PATCH /members/:user', 0n, editMember), bucket: 'editMember' },
    route('DELETE /members/:user', Permission.KickMembers, (state, request) =>
      removeMember(world, state.id, requireMemberBelowBot(state, request)),
    ),
    route('PUT /bans/:user', Permission.BanMembers, (state, request) => {
      const user = orNotFound(world.findUser(request.params.user ?? ''), 'User');
      if (state.members.has(user.id)) removeMember(world, state.id, requireMemberBelowBot(state, request));
      world.emit(state, 'GUILD_BAN_ADD', { guild_id: state.id, user });
    }),
    route('POST /roles', Permission.ManageRoles, (state, { body }) =>
      createRole(world, state.id, validate(roleFields, body ?? {})),
    ),
    route('PATCH /roles/:role', Permission.ManageRoles, (state, request) =>
      updateRole(world, state.id, requireRoleBelowBot(state, request), validate(roleFields, request.body)),
    ),
    route('DELETE /roles/:role', Permission.ManageRoles, (state, request) =>
      deleteRole(world, state.id, requireRoleBelowBot(state, request)),
    ),
  ];
}
