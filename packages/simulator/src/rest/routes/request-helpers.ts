// Helpers for routes. They find the object that a request names and check permissions, or throw the error that Discord
// would send.
import type { APIMessage } from 'discord-api-types/v10';
import { z } from 'zod';
import type { ChannelLocation, GuildState } from '../../world/guild-state.ts';
import { isEphemeral } from '../../world/messages.ts';
import { canSee, permissionsOf } from '../../world/permissions.ts';
import type { World } from '../../world/world.ts';
import { missingAccess, missingPermissions, orNotFound } from '../errors.ts';
import type { RouteRequest } from '../router.ts';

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

export function requireGuild(world: World, request: RouteRequest, needed: bigint = 0n): GuildState {
  const id = request.params.guild ?? '';
  const guildState = orNotFound(world.hasGuild(id) ? world.guild(id) : undefined, 'Guild');
  requirePermissions(world, request, { state: guildState }, needed);
  return guildState;
}

export function requireMessage(world: World, { params }: RouteRequest): APIMessage {
  const message = world.messages.get(params.channel ?? '', params.message ?? '');
  return orNotFound(message && !isEphemeral(message) ? message : undefined, 'Message');
}

export function queryLimit({ query }: RouteRequest, fallback: number, max: number): number {
  return Math.min(max, Math.max(1, Number(query.get('limit')) || fallback));
}

export function queryId({ query }: RouteRequest, name: string): bigint | undefined {
  const value = query.get(name) ?? '';
  return /^\d{1,20}$/.test(value) ? BigInt(value) : undefined;
}

export const queryFlag = ({ query }: RouteRequest, name: string): boolean =>
  ['true', 'True', '1'].includes(query.get(name) ?? '');
