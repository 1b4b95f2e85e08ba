// Helpers for routes. They find the object that a request names and check permissions, or throw the error that Discord
// would send.
import { isDeepStrictEqual } from 'node:util';
import { type APIMessage, type AuditLogEvent, GatewayIntentBits } from 'discord-api-types/v10';
import { z } from 'zod';
import { withoutContent } from '../../gateway/intents.ts';
import { type Actor, type AuditDetails, addAuditLogEntry } from '../../world/actions/audit-log.ts';
import type { ChannelLocation, GuildState } from '../../world/guild-state.ts';
import { isEphemeral } from '../../world/messages.ts';
import { canSee, permissionsOf } from '../../world/permissions.ts';
import type { World } from '../../world/world.ts';
import { ApiError, missingAccess, missingPermissions, orNotFound, validate } from '../errors.ts';
import { percentDecode, type Route, type RouteRequest } from '../router.ts';

export type GuildChannelLocation = ChannelLocation & { readonly state: GuildState };
export type GuildHandler = (guildState: GuildState, request: RouteRequest) => unknown;

/** A schema for an id or a permission bit set. */
export const digitString: z.ZodString = z.string().regex(/^\d{1,20}$/);

/**
 * Throws Missing Permissions unless the caller has all the `needed` permissions. DMs need none.
 * @see https://discord.com/developers/docs/topics/permissions
 */
export function requirePermissions(
  world: World,
  request: RouteRequest,
  { state: guildState, channel }: Partial<ChannelLocation>,
  needed: bigint,
): void {
  if (!guildState || needed === 0n) return;
  const held = permissionsOf(guildState, request.account.id, channel, world.core.ids.unixMs());
  if ((held & needed) !== needed) throw missingPermissions();
}

export function requireChannel(world: World, request: RouteRequest, needed: bigint = 0n): ChannelLocation {
  const location = orNotFound(world.findChannel(request.params.channel ?? ''), 'Channel');
  if (location.state && !canSee(location.state, request.account.id, location.channel)) throw missingAccess();
  requirePermissions(world, request, location, needed);
  return location;
}

export function requireGuildChannel(world: World, request: RouteRequest, needed: bigint = 0n): GuildChannelLocation {
  const { state, channel } = requireChannel(world, request, needed);
  if (!state) throw new ApiError(403, 50003, 'Cannot execute action on a DM channel');
  return { state, channel };
}

export function requireUnarchived({ channel }: ChannelLocation): void {
  if (channel.thread_metadata?.archived) throw new ApiError(400, 50083, 'Thread is archived');
}

/** Lists of members need the GUILD_MEMBERS switch in the developer portal, whatever the bot identified with. */
export function requireMembersIntent(world: World): void {
  if (!(world.core.settings.privilegedIntents & GatewayIntentBits.GuildMembers)) throw missingAccess();
}

/** Builds a route below `/guilds/:guild`, for callers that have the `needed` permissions. */
export function guildRoute(world: World, method: string, subpath: string, needed: bigint, handle: GuildHandler): Route {
  return {
    on: `${method} /guilds/:guild${subpath}`,
    handle(request) {
      const id = request.params.guild ?? '';
      const guildState = orNotFound(world.hasGuild(id) ? world.guild(id) : undefined, 'Guild');
      requirePermissions(world, request, { state: guildState }, needed);
      return handle(guildState, request);
    },
  };
}

export function actorOf({ account, headers }: RouteRequest): Actor {
  const reason = headers['x-audit-log-reason'];
  return { by: account.id, reason: typeof reason === 'string' ? percentDecode(reason) : undefined };
}

/** Records a request in the audit log, unless it was an edit that changed nothing. */
export function audit(
  world: World,
  request: RouteRequest,
  guildId: string,
  type: AuditLogEvent,
  details: AuditDetails,
): void {
  if (details.before && isDeepStrictEqual(details.before, details.after)) return;
  addAuditLogEntry(world, guildId, type, { ...actorOf(request), ...details });
}

/** Leaves out a guild message's content if the developer portal has MESSAGE_CONTENT off. */
export function asSeenByCaller(
  world: World,
  { account }: RouteRequest,
  location: ChannelLocation,
  message: APIMessage,
): APIMessage {
  const mayRead = !location.state || world.core.settings.privilegedIntents & GatewayIntentBits.MessageContent;
  return mayRead ? message : withoutContent(message, account.id);
}

export function requireMessage(world: World, { params }: RouteRequest): APIMessage {
  const message = world.messages.get(params.channel ?? '', params.message ?? '');
  return orNotFound(message && !isEphemeral(message) ? message : undefined, 'Message');
}

export function queryLimit({ query }: RouteRequest, fallback: number, max: number, min = 1): number {
  return validate(z.int().min(min).max(max), Number(query.get('limit') ?? fallback), ['limit']);
}

/** Reads an ISO 8601 time, as milliseconds since 1970. */
export function queryTime({ query }: RouteRequest, name: string): number | undefined {
  if (!query.has(name)) return undefined;
  return Date.parse(validate(z.iso.datetime({ offset: true, local: true }), query.get(name), [name]));
}

/** Returns, in ascending order, the ids just below the query's `before` or, without that, just above its `after`. */
export function pageOfIds(request: RouteRequest, ids: Iterable<string>, limit: number): string[] {
  const [before, after = -1n] = [queryId(request, 'before'), queryId(request, 'after')];
  const sorted = Array.from(ids, BigInt).sort((a, b) => (a < b ? -1 : 1));
  if (before !== undefined)
    return sorted
      .filter((id) => id < before)
      .slice(-limit)
      .map(String);
  return sorted
    .filter((id) => id > after)
    .slice(0, limit)
    .map(String);
}

export function queryId({ query }: RouteRequest, name: string): bigint | undefined {
  const value = query.get(name) ?? '';
  return /^\d{1,20}$/.test(value) ? BigInt(value) : undefined;
}

export const queryFlag = ({ query }: RouteRequest, name: string): boolean =>
  ['true', 'True', '1'].includes(query.get(name) ?? '');
