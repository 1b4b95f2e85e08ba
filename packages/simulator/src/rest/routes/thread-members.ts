import { type APIThreadMember, ChannelType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { setThreadMember } from '../../world/actions/threads.ts';
import type { World } from '../../world/world.ts';
import { missingAccess, orNotFound, wrongChannelType } from '../errors.ts';
import type { Route, RouteRequest } from '../router.ts';
import {
  type GuildChannelLocation,
  pageOfIds,
  queryFlag,
  queryLimit,
  requireGuildChannel,
  requireMembersIntent,
  requirePermissions,
  requireUnarchived,
} from './request-helpers.ts';

const MEMBERS = '/channels/:channel/thread-members';

/**
 * The routes for the members of a thread.
 * @see https://discord.com/developers/docs/resources/channel#join-thread
 */
export function threadMemberRoutes(world: World): Route[] {
  function requireThread(request: RouteRequest): GuildChannelLocation {
    const location = requireGuildChannel(world, request);
    if (!location.channel.thread_metadata) throw wrongChannelType();
    return location;
  }

  function threadMemberOf(
    request: RouteRequest,
    { state, channel }: GuildChannelLocation,
    userId = '',
  ): APIThreadMember {
    const membership = orNotFound(state.threadMembers.get(channel.id)?.get(userId), 'Member');
    return queryFlag(request, 'with_member') ? { ...membership, member: state.members.get(userId) } : membership;
  }

  /** The list has pages only when it includes the guild members. */
  function list(request: RouteRequest): APIThreadMember[] {
    const location = requireThread(request);
    requireMembersIntent(world);
    const ids = [...(location.state.threadMembers.get(location.channel.id)?.keys() ?? [])];
    const page = queryFlag(request, 'with_member') ? pageOfIds(request, ids, queryLimit(request, 100, 100)) : ids;
    return page.map((id) => threadMemberOf(request, location, id));
  }

  function setOwnMembership(request: RouteRequest, shouldBeMember: boolean): void {
    const location = requireThread(request);
    requireUnarchived(location);
    setThreadMember(world, location.channel.id, request.account.id, shouldBeMember);
  }

  function add(request: RouteRequest): void {
    const location = requireThread(request);
    const { state: guildState, channel } = location;
    requireUnarchived(location);
    requirePermissions(world, request, location, Permission.SendMessagesInThreads);
    const isClosedToInvites = channel.thread_metadata?.invitable === false && channel.owner_id !== request.account.id;
    if (isClosedToInvites) requirePermissions(world, request, location, Permission.ManageThreads);
    const { user } = orNotFound(guildState.members.get(request.params.user ?? ''), 'Member');
    if (!(world.permissions(guildState.id, user.id, channel.parent_id ?? '') & Permission.ViewChannel))
      throw missingAccess();
    setThreadMember(world, channel.id, user.id);
  }

  function remove(request: RouteRequest): void {
    const location = requireThread(request);
    const { state: guildState, channel } = location;
    requireUnarchived(location);
    const ownsPrivateThread = channel.type === ChannelType.PrivateThread && channel.owner_id === request.account.id;
    if (!ownsPrivateThread) requirePermissions(world, request, location, Permission.ManageThreads);
    const { user } = orNotFound(guildState.members.get(request.params.user ?? ''), 'Member');
    setThreadMember(world, channel.id, user.id, false);
  }

  return [
    { on: `GET ${MEMBERS}`, handle: list },
    {
      on: `GET ${MEMBERS}/:user`,
      handle: (request) => threadMemberOf(request, requireThread(request), request.params.user),
    },
    { on: `PUT ${MEMBERS}/@me`, handle: (request) => setOwnMembership(request, true) },
    { on: `DELETE ${MEMBERS}/@me`, handle: (request) => setOwnMembership(request, false) },
    { on: `PUT ${MEMBERS}/:user`, handle: add },
    { on: `DELETE ${MEMBERS}/:user`, handle: remove },
  ];
}
