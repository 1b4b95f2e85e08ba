// Helpers for routes. They find the object that a request names and check permissions, or throw the error that Discord
// would send.
import type { APIMessage } from 'discord-api-types/v10';
import { z } from 'zod';
import type { GuildState } from '../../world/guild-state.ts';
import { isEphemeral } from '../../world/messages.ts';
import { canSee, permissionsOf } from '../../world/permissions.ts';
import type { Place, World } from '../../world/world.ts';
import { found, missingAccess, missingPermissions } from '../errors.ts';
import type { Call } from '../router.ts';

/** A schema for an id or a permission bit set. */
export const digits: z.ZodString = z.string().regex(/^\d{1,20}$/);

/**
 * Throws Missing Permissions unless the caller has all the `needed` permissions. DMs need none.
 * @see https://discord.com/developers/docs/topics/permissions
 */
export function demand(world: World, call: Call, { state, channel }: Partial<Place>, needed: bigint): void {
  if (!state || needed === 0n) return;
  const held = permissionsOf(state, call.account.id, channel, world.core.ids.unixMs());
  if ((held & needed) !== needed) throw missingPermissions();
}

export function placeOf(world: World, call: Call, needed: bigint = 0n): Place {
  const place = found(world.findChannel(call.params.channel ?? ''), 'Channel');
  if (place.state && !canSee(place.state, call.account.id, place.channel)) throw missingAccess();
  demand(world, call, place, needed);
  return place;
}

export function guildOf(world: World, call: Call, needed: bigint = 0n): GuildState {
  const id = call.params.guild ?? '';
  const state = found(world.hasGuild(id) ? world.guild(id) : undefined, 'Guild');
  demand(world, call, { state }, needed);
  return state;
}

export function messageOf(world: World, { params }: Call): APIMessage {
  const message = world.messages.get(params.channel ?? '', params.message ?? '');
  return found(message && !isEphemeral(message) ? message : undefined, 'Message');
}

export function queryLimit({ query }: Call, fallback: number, most: number): number {
  return Math.min(most, Math.max(1, Number(query.get('limit')) || fallback));
}

export function queryId({ query }: Call, name: string): bigint | undefined {
  const value = query.get(name) ?? '';
  return /^\d{1,20}$/.test(value) ? BigInt(value) : undefined;
}

export const queryFlag = ({ query }: Call, name: string): boolean =>
  ['true', 'True', '1'].includes(query.get(name) ?? '');
