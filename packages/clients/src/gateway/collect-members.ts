import { type Clock, pause } from '@shardyard/async';
import { CallError } from '@shardyard/coordination';
import { type ChunkPage, isSnowflake } from '@shardyard/protocol';
import type {
  APIGuildMember,
  GatewayGuildMembersChunkDispatchData,
  GatewayGuildMembersChunkPresence,
} from 'discord-api-types/v10';
import { GatewayError } from './gateway-error.ts';
import type { ShardAddress, ShardRouter } from './shard-router.ts';

/**
 * With neither `query` nor `user_ids`, it asks for all members of the guild.
 * https://discord.com/developers/docs/events/gateway-events#request-guild-members
 */
export interface MemberRequest {
  readonly guild_id: string;
  /** The start of a username. */
  readonly query?: string;
  readonly limit?: number;
  /** At most 100. */
  readonly user_ids?: readonly string[];
  readonly presences?: boolean;
}

export interface CollectedMembers {
  readonly members: APIGuildMember[];
  readonly presences: GatewayGuildMembersChunkPresence[];
  readonly not_found: string[];
}

/** Discord returns at most this many members for a `query` or for `user_ids`. */
const MAX_SEARCH_RESULTS = 100;
/** The shard's gateway answers within about a second, even if it has no new chunks. */
const PAGE_TIMEOUT_MS = 5_000;

const isCallTimeout = (error: unknown): boolean =>
  error instanceof Error && error.cause instanceof CallError && error.cause.failure === 'timeout';

/** Checks the request, and returns the `d` of Discord's Request Guild Members. */
function toDiscordRequest({ guild_id, query, limit, user_ids, presences = false }: MemberRequest): object {
  if (user_ids !== undefined) {
    const isIdList = Array.isArray(user_ids) && user_ids.every(isSnowflake);
    if (isIdList && user_ids.length <= MAX_SEARCH_RESULTS && query === undefined)
      return { guild_id, user_ids, presences };
    throw new GatewayError(
      `user_ids takes up to ${MAX_SEARCH_RESULTS} ids as strings, and cannot be combined with query.`,
    );
  }
  if (limit !== undefined && !(Number.isInteger(limit) && limit >= 0)) {
    throw new GatewayError('limit must be a whole number.');
  }
  // An empty query with a limit of 0 asks Discord for all members.
  const defaultLimit = query ? MAX_SEARCH_RESULTS : 0;
  return { guild_id, query: String(query ?? ''), limit: limit ?? defaultLimit, presences };
}

/**
 * Reads all of Discord's chunks for one request from the gateway that sent it. Each call returns a page: the chunks
 * that have arrived since the last call. Returns `retryAfterMs` instead if the request must be made again.
 */
async function readPages(
  router: ShardRouter,
  clock: Clock,
  address: ShardAddress,
  nonce: string,
  deadline: number,
): Promise<CollectedMembers | { readonly retryAfterMs: number }> {
  const collected: CollectedMembers = { members: [], presences: [], not_found: [] };
  while (true) {
    const reply = await router
      .call(address, { kind: 'chunks', nonce }, Math.min(deadline, clock.now() + PAGE_TIMEOUT_MS))
      .catch((error) => {
        // A timeout means that the gateway is gone. The request is then made again, as if the shard had moved.
        if (!isCallTimeout(error)) throw error;
      });
    if (!reply || reply.moved) return { retryAfterMs: 0 };
    const { chunks, isLast, retryAfterMs } = reply.value as ChunkPage;
    if (retryAfterMs !== undefined) return { retryAfterMs };
    for (const text of chunks) {
      const chunk = JSON.parse(text) as GatewayGuildMembersChunkDispatchData;
      collected.members.push(...chunk.members);
      collected.presences.push(...(chunk.presences ?? []));
      collected.not_found.push(...(chunk.not_found ?? []).map(String));
    }
    if (isLast) return collected;
  }
}

/**
 * Requests guild members and collects all of Discord's chunks. It starts again if the shard moves to another gateway,
 * and after a rate limit has passed.
 */
export async function collectMembers(
  router: ShardRouter,
  clock: Clock,
  wanted: MemberRequest,
  deadline: number,
): Promise<CollectedMembers> {
  const request = toDiscordRequest(wanted);
  if (wanted.user_ids?.length === 0) return { members: [], presences: [], not_found: [] };
  while (true) {
    const { address, value: nonce } = await router.deliver(
      { guildId: wanted.guild_id },
      { kind: 'members', request },
      deadline,
    );
    const outcome = await readPages(router, clock, address, nonce as string, deadline);
    if ('members' in outcome) return outcome;
    const { retryAfterMs } = outcome;
    if (retryAfterMs > 0 && clock.now() + retryAfterMs >= deadline) {
      throw new GatewayError(
        `Discord rate limited the request for the members of guild ${wanted.guild_id}. ` +
          `Try again in ${Math.ceil(retryAfterMs / 1000)} s, or raise timeoutMs.`,
      );
    }
    await pause(clock, retryAfterMs);
  }
}
