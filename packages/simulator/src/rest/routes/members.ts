import { type APIGuildMember, AuditLogEvent, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import { setRole, updateMember } from '../../world/actions/members.ts';
import { kickMember } from '../../world/actions/moderation.ts';
import type { GuildState } from '../../world/guild-state.ts';
import type { World } from '../../world/world.ts';
import { invalidFormBody, missingPermissions, orNotFound, validate } from '../errors.ts';
import { textSchema } from '../message-body.ts';
import type { Route, RouteRequest } from '../router.ts';
import { requireRoleBelowBot, requireUserBelowBot } from './hierarchy.ts';
import {
  actorOf,
  audit,
  digitString,
  type GuildHandler,
  guildRoute,
  pageOfIds,
  queryLimit,
  requireMembersIntent,
  requirePermissions,
} from './request-helpers.ts';

const MAX_TIMEOUT_MS = 28 * 86_400_000;
const ownFields = z.object({ nick: textSchema(0, 32).nullish() });
const memberFields = ownFields.extend({
  roles: z.array(digitString).optional(),
  communication_disabled_until: z.iso.datetime({ offset: true }).nullish(),
});

const memberOf = (guildState: GuildState, { params, account }: RouteRequest): APIGuildMember =>
  orNotFound(guildState.members.get(params.user ?? account.id), 'Member');

const rolesOnlyIn = (member: Pick<APIGuildMember, 'roles'>, other: Pick<APIGuildMember, 'roles'>): string[] =>
  member.roles.filter((id) => !other.roles.includes(id));

function search(guildState: GuildState, request: RouteRequest): APIGuildMember[] {
  const prefix = validate(textSchema(1, 100), request.query.get('query'), ['query']).toLowerCase();
  return [...guildState.members.values()]
    .filter(({ user, nick }) => [user.username, nick].some((name) => name?.toLowerCase().startsWith(prefix)))
    .slice(0, queryLimit(request, 1, 1000));
}

/**
 * The routes for a guild's members.
 * @see https://discord.com/developers/docs/resources/guild#get-guild-member
 */
export function memberRoutes(world: World): Route[] {
  const route = (method: string, subpath: string, needed: bigint, handle: GuildHandler): Route => ({
    ...guildRoute(world, method, `/members${subpath}`, needed, handle),
    bucket: method === 'GET' ? 'readMembers' : 'editMember',
  });

  /** Records how the member differs from `before`. Roles and other fields have separate entries. */
  function auditChanges(guildState: GuildState, request: RouteRequest, before: APIGuildMember): APIGuildMember {
    const after = memberOf(guildState, request);
    const targetId = after.user.id;
    const named = (ids: string[]): object[] | undefined =>
      ids.length > 0 ? ids.map((id) => ({ id, name: guildState.roles.get(id)?.name })) : undefined;
    const fieldsOf = ({ nick, communication_disabled_until }: APIGuildMember): object => ({
      nick,
      communication_disabled_until,
    });
    const roles = { $add: named(rolesOnlyIn(after, before)), $remove: named(rolesOnlyIn(before, after)) };
    if (roles.$add || roles.$remove) {
      audit(world, request, guildState.id, AuditLogEvent.MemberRoleUpdate, { targetId, after: roles });
    }
    audit(world, request, guildState.id, AuditLogEvent.MemberUpdate, {
      targetId,
      before: fieldsOf(before),
      after: fieldsOf(after),
    });
    return after;
  }

  function list(guildState: GuildState, request: RouteRequest): APIGuildMember[] {
    requireMembersIntent(world);
    const page = pageOfIds(request, guildState.members.keys(), queryLimit(request, 1, 1000));
    return page.flatMap((id) => guildState.members.get(id) ?? []);
  }

  function edit(guildState: GuildState, request: RouteRequest): APIGuildMember {
    const before = memberOf(guildState, request);
    const changes = validate(memberFields, request.body);
    const { nick, roles, communication_disabled_until: until } = changes;
    const requirePermission = (permission: bigint): void =>
      requirePermissions(world, request, { state: guildState }, permission);
    if (nick !== undefined) {
      requireUserBelowBot(guildState, request);
      requirePermission(Permission.ManageNicknames);
    }
    if (until !== undefined) {
      requireUserBelowBot(guildState, request);
      requirePermission(Permission.ModerateMembers);
      if (world.permissions(guildState.id, before.user.id) & Permission.Administrator) throw missingPermissions();
      if (Date.parse(until ?? '') > world.core.ids.unixMs() + MAX_TIMEOUT_MS) {
        throw invalidFormBody({ path: ['communication_disabled_until'], message: 'Must be within 28 days.' });
      }
    }
    if (roles) {
      requirePermission(Permission.ManageRoles);
      const changedIds = [...rolesOnlyIn({ roles }, before), ...rolesOnlyIn(before, { roles })];
      for (const id of changedIds) requireRoleBelowBot(guildState, request, id);
    }
    updateMember(world, guildState.id, before.user.id, changes);
    return auditChanges(guildState, request, before);
  }

  const roleRoute = (method: string, shouldHaveRole: boolean): Route =>
    route(method, '/:user/roles/:role', Permission.ManageRoles, (guildState, request) => {
      const before = memberOf(guildState, request);
      setRole(world, guildState.id, before.user.id, requireRoleBelowBot(guildState, request).id, shouldHaveRole);
      auditChanges(guildState, request, before);
    });

  return [
    route('GET', '', 0n, list),
    route('GET', '/search', 0n, search),
    route('GET', '/:user', 0n, memberOf),
    route('PATCH', '/:user', 0n, edit),
    route('PATCH', '/@me', Permission.ChangeNickname, (guildState, request) => {
      const before = memberOf(guildState, request);
      updateMember(world, guildState.id, before.user.id, validate(ownFields, request.body));
      return auditChanges(guildState, request, before);
    }),
    roleRoute('PUT', true),
    roleRoute('DELETE', false),
    guildRoute(world, 'DELETE', '/members/:user', Permission.KickMembers, (guildState, request) => {
      requireUserBelowBot(guildState, request);
      kickMember(world, guildState.id, memberOf(guildState, request).user.id, actorOf(request));
    }),
  ];
}
