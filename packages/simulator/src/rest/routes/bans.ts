import { type APIBan, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import { banUser, unbanUser } from '../../world/actions/moderation.ts';
import type { GuildState } from '../../world/guild-state.ts';
import type { World } from '../../world/world.ts';
import { ApiError, orNotFound, validate } from '../errors.ts';
import type { Route, RouteRequest } from '../router.ts';
import { outranksMember, requireUserBelowBot } from './hierarchy.ts';
import { actorOf, digitString, guildRoute, pageOfIds, queryLimit } from './request-helpers.ts';

const DAY_SECONDS = 86_400;
const deleteSeconds = z
  .int()
  .min(0)
  .max(7 * DAY_SECONDS)
  .nullish();
const newBan = z.object({
  delete_message_seconds: deleteSeconds,
  delete_message_days: z.int().min(0).max(7).nullish(),
});
const bulkBan = z.object({ user_ids: z.array(digitString).min(1).max(200), delete_message_seconds: deleteSeconds });

const banOf = (guildState: GuildState, { params }: RouteRequest): APIBan =>
  orNotFound(guildState.bans.get(params.user ?? ''), 'Ban');

/**
 * The routes for a guild's bans.
 * @see https://discord.com/developers/docs/resources/guild#get-guild-bans
 */
export function banRoutes(world: World): Route[] {
  const { BanMembers, ManageGuild } = Permission;

  function ban(guildState: GuildState, request: RouteRequest): void {
    const { delete_message_seconds: seconds, delete_message_days: days } = validate(newBan, request.body ?? {});
    const user = orNotFound(world.findUser(request.params.user ?? ''), 'User');
    requireUserBelowBot(guildState, request);
    const deleteMessageSeconds = seconds ?? (days ?? 0) * DAY_SECONDS;
    banUser(world, guildState.id, user.id, { ...actorOf(request), deleteMessageSeconds });
  }

  /** A user who is unknown, already banned or not below the bot fails. The request fails only if all of them do. */
  function banMany(guildState: GuildState, request: RouteRequest): object {
    const { user_ids, delete_message_seconds } = validate(bulkBan, request.body);
    const options = { ...actorOf(request), deleteMessageSeconds: delete_message_seconds ?? 0 };
    const result = { banned_users: [] as string[], failed_users: [] as string[] };
    for (const id of new Set(user_ids)) {
      const isBelowBot = !guildState.members.has(id) || outranksMember(guildState, request.account.id, id);
      const isBanned = isBelowBot && world.findUser(id) && banUser(world, guildState.id, id, options);
      result[isBanned ? 'banned_users' : 'failed_users'].push(id);
    }
    if (result.banned_users.length === 0) throw new ApiError(400, 500_000, 'Failed to ban users');
    return result;
  }

  return [
    guildRoute(world, 'GET', '/bans', BanMembers, ({ bans }, request) =>
      pageOfIds(request, bans.keys(), queryLimit(request, 1000, 1000)).map((id) => bans.get(id)),
    ),
    guildRoute(world, 'GET', '/bans/:user', BanMembers, banOf),
    guildRoute(world, 'PUT', '/bans/:user', BanMembers, ban),
    guildRoute(world, 'DELETE', '/bans/:user', BanMembers, (guildState, request) =>
      unbanUser(world, guildState.id, banOf(guildState, request).user.id, actorOf(request)),
    ),
    guildRoute(world, 'POST', '/bulk-ban', BanMembers | ManageGuild, banMany),
  ];
}
