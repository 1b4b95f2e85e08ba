import { type APIGuildMember, PermissionFlagsBits as Can, GatewayIntentBits } from 'discord-api-types/v10';
import { z } from 'zod';
import { removeMember, setRole, updateMember } from '../../world/actions/members.ts';
import { createRole, deleteRole, updateRole } from '../../world/actions/roles.ts';
import { visibleThreads, wholeGuild } from '../../world/bot-view.ts';
import type { GuildState } from '../../world/guild-state.ts';
import { canSee, permissionsOf } from '../../world/permissions.ts';
import type { World } from '../../world/world.ts';
import { checked, found, missingAccess, missingPermissions } from '../errors.ts';
import { text } from '../message-body.ts';
import type { Call, Route } from '../router.ts';
import { demand, digits, guildOf, queryFlag, queryId, queryLimit } from './access.ts';

const roleFields = z.object({
  name: text(0, 100).optional(),
  permissions: digits.optional(),
  color: z.int().optional(),
  hoist: z.boolean().optional(),
  mentionable: z.boolean().optional(),
});
const memberFields = z.object({
  nick: text(0, 32).nullish(),
  roles: z.array(digits).optional(),
  communication_disabled_until: z.iso.datetime({ offset: true }).nullish(),
});

/**
 * The position of a member's highest role. A bot can manage only roles and members below its own.
 * @see https://discord.com/developers/docs/topics/permissions#permission-hierarchy
 */
function rankOf(state: GuildState, userId: string): number {
  if (state.guild.owner_id === userId) return Infinity;
  return Math.max(0, ...(state.members.get(userId)?.roles ?? []).map((id) => state.roles.get(id)?.position ?? 0));
}

const memberOf = (state: GuildState, { params }: Call): APIGuildMember =>
  found(state.members.get(params.user ?? ''), 'Member');

function roleBelowBot(state: GuildState, { account, params }: Call, roleId: string = params.role ?? ''): string {
  const role = found(state.roles.get(roleId), 'Role');
  if (role.managed || role.position >= rankOf(state, account.id)) throw missingPermissions();
  return role.id;
}

function memberBelowBot(state: GuildState, call: Call): string {
  const { id } = memberOf(state, call).user;
  if (rankOf(state, id) >= rankOf(state, call.account.id)) throw missingPermissions();
  return id;
}

/**
 * The routes for guilds and their roles, members and bans.
 * @see https://discord.com/developers/docs/resources/guild
 */
export function guildRoutes(world: World): Route[] {
  const route = (on: string, needed: bigint, handle: (state: GuildState, call: Call) => unknown): Route => ({
    on: on.replace(' ', ' /guilds/:guild'),
    handle: (call) => handle(guildOf(world, call, needed), call),
  });
  const read = (path: string, handle: (state: GuildState, call: Call) => unknown): Route => ({
    ...route(`GET ${path}`, 0n, handle),
    bucket: path.startsWith('/members') ? 'readMembers' : 'readGuild',
  });
  const grant = (method: string, held: boolean): Route => ({
    ...route(`${method} /members/:user/roles/:role`, Can.ManageRoles, (state, call) => {
      setRole(world, state.id, memberOf(state, call).user.id, roleBelowBot(state, call), held);
    }),
    bucket: 'editMember',
  });

  function listMembers(state: GuildState, call: Call): APIGuildMember[] {
    if (!(world.core.settings.privilegedIntents & GatewayIntentBits.GuildMembers)) throw missingAccess();
    const after = queryId(call, 'after') ?? 0n;
    const ids = [...state.members.keys()].map(BigInt).filter((id) => id > after);
    const page = ids.sort((a, b) => (a < b ? -1 : 1)).slice(0, queryLimit(call, 1, 1000));
    return page.flatMap((id) => state.members.get(String(id)) ?? []);
  }

  function editMember(state: GuildState, call: Call): APIGuildMember {
    const { user, roles } = memberOf(state, call);
    const changes = checked(memberFields, call.body);
    const needs = (permission: bigint): void => demand(world, call, { state }, permission);
    if (changes.nick !== undefined && memberBelowBot(state, call)) needs(Can.ManageNicknames);
    if (changes.communication_disabled_until !== undefined && memberBelowBot(state, call)) {
      needs(Can.ModerateMembers);
      if (permissionsOf(state, user.id, undefined, 0) & Can.Administrator) throw missingPermissions();
    }
    if (changes.roles) needs(Can.ManageRoles);
    for (const id of changes.roles ?? []) if (!roles.includes(id)) roleBelowBot(state, call, id);
    return updateMember(world, state.id, user.id, changes);
  }

  return [
    read('', (state, call) => {
      const counts = { approximate_member_count: state.members.size, approximate_presence_count: state.presences.size };
      return { ...wholeGuild(state), ...(queryFlag(call, 'with_counts') ? counts : {}) };
    }),
    read('/channels', (state, { account }) => [...state.channels.values()].filter((c) => canSee(state, account.id, c))),
    read('/threads/active', (state, { account }) => ({ threads: visibleThreads(state, account.id), members: [] })),
    read('/roles', (state) => [...state.roles.values()]),
    read('/roles/:role', (state, { params }) => found(state.roles.get(params.role ?? ''), 'Role')),
    read('/emojis', (state) => state.guild.emojis),
    read('/members', listMembers),
    read('/members/:user', memberOf),
    grant('PUT', true),
    grant('DELETE', false),
    { ...route('PATCH /members/:user', 0n, editMember), bucket: 'editMember' },
    route('DELETE /members/:user', Can.KickMembers, (state, call) =>
      removeMember(world, state.id, memberBelowBot(state, call)),
    ),
    route('PUT /bans/:user', Can.BanMembers, (state, call) => {
      const user = found(world.findUser(call.params.user ?? ''), 'User');
      if (state.members.has(user.id)) removeMember(world, state.id, memberBelowBot(state, call));
      world.emit(state, 'GUILD_BAN_ADD', { guild_id: state.id, user });
    }),
    route('POST /roles', Can.ManageRoles, (state, { body }) =>
      createRole(world, state.id, checked(roleFields, body ?? {})),
    ),
    route('PATCH /roles/:role', Can.ManageRoles, (state, call) =>
      updateRole(world, state.id, roleBelowBot(state, call), checked(roleFields, call.body)),
    ),
    route('DELETE /roles/:role', Can.ManageRoles, (state, call) =>
      deleteRole(world, state.id, roleBelowBot(state, call)),
    ),
  ];
}
