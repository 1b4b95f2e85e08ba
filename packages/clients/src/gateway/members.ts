import { type Clock, pause } from '@shardyard/async';
import { CallError } from '@shardyard/coordination';
import type { ChunkPage } from '@shardyard/protocol';
import type {
  APIGuildMember,
  GatewayGuildMembersChunkDispatchData,
  GatewayGuildMembersChunkPresence,
} from 'discord-api-types/v10';
import { GatewayError } from './payload.ts';
import type { Address, Router } from './router.ts';

/** With neither `query` nor `user_ids`, it asks for everyone. */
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

const MOST_NAMED = 100;
/** A holder answers within a second or so, with or without chunks. */
const PAGE_LIMIT_MS = 5_000;

const isUnanswered = (error: unknown): boolean =>
  error instanceof Error && error.cause instanceof CallError && error.cause.failure === 'timeout';

function toDiscord({ guild_id, query, limit, user_ids, presences = false }: MemberRequest): object {
  if (user_ids !== undefined) {
    const areIds = Array.isArray(user_ids) && user_ids.every((id) => typeof id === 'string' && /^\d{1,20}$/.test(id));
    if (areIds && user_ids.length <= MOST_NAMED && query === undefined) return { guild_id, user_ids, presences };
    throw new GatewayError(`user_ids takes up to ${MOST_NAMED} ids as strings, and cannot be combined with query.`);
  }
  if (limit !== undefined && !(Number.isInteger(limit) && limit >= 0)) {
    throw new GatewayError('limit must be a whole number.');
  }
  return { guild_id, query: String(query ?? ''), limit: limit ?? (query ? MOST_NAMED : 0), presences };
}

/** Returns how long to wait, in place of the members, if the request must be made again. */
async function readPages(
  router: Router,
  clock: Clock,
  at: Address,
  nonce: string,
  deadline: number,
): Promise<CollectedMembers | number> {
  const collected: CollectedMembers = { members: [], presences: [], not_found: [] };
  while (true) {
    const reply = await router
      .call(at, { kind: 'chunks', nonce }, Math.min(deadline, clock.now() + PAGE_LIMIT_MS))
      .catch((error) => {
        if (!isUnanswered(error)) throw error;
      });
    if (!reply || reply.moved) return 0;
    const { chunks, isLast, retryAfterMs } = reply.value as ChunkPage;
    if (retryAfterMs !== undefined) return retryAfterMs;
    for (const text of chunks) {
      const chunk = JSON.parse(text) as GatewayGuildMembersChunkDispatchData;
      collected.members.push(...chunk.members);
      collected.presences.push(...(chunk.presences ?? []));
      collected.not_found.push(...(chunk.not_found ?? []).map(String));
    }
    if (isLast) return collected;
  }
}

/** Asks again if the shard moves midway, or once a rate limit has passed. */
export async function collectMembers(
  router: Router,
  clock: Clock,
  wanted: MemberRequest,
  deadline: number,
): Promise<CollectedMembers> {
  const request = toDiscord(wanted);
  if (wanted.user_ids?.length === 0) return { members: [], presences: [], not_found: [] };
  while (true) {
    const { at, value } = await router.deliver({ guildId: wanted.guild_id }, { kind: 'members', request }, deadline);
    const outcome = await readPages(router, clock, at, value as string, deadline);
    if (typeof outcome !== 'number') return outcome;
    if (outcome > 0 && clock.now() + outcome >= deadline) {
      throw new GatewayError(
        `Discord rate limited the request for the members of guild ${wanted.guild_id}. ` +
          `Try again in ${Math.ceil(outcome / 1000)} s, or raise timeoutMs.`,
      );
    }
    await pause(clock, outcome);
  }
}
