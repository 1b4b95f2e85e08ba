import { GatewayCloseCodes as CloseCode, GatewayOpcodes, GatewayIntentBits as Intent } from 'discord-api-types/v10';
import type { Json } from '../core.ts';
import type { GuildState } from '../world/guild-state.ts';
import { without } from '../world/payloads.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import type { ClientConnection } from './client-connection.ts';
import type { Session } from './session.ts';

const CHUNK_SIZE = 1000;
const MAX_SEARCH_RESULTS = 100;
const MAX_NONCE_BYTES = 32;

function searchMembers(guildState: GuildState, prefix: string, limit: number): string[] {
  const found: string[] = [];
  for (const { user } of guildState.members.values()) {
    if (!user.username.toLowerCase().startsWith(prefix.toLowerCase())) continue;
    found.push(user.id);
    if (found.length >= limit) break;
  }
  return found;
}

/**
 * Answers Request Guild Members (op 8) with GUILD_MEMBERS_CHUNK events, or with RATE_LIMITED.
 * @see https://discord.com/developers/docs/events/gateway-events#request-guild-members
 */
export function sendMembers(connection: ClientConnection, session: Session, guildState: GuildState, data: Json): void {
  const { core, world, allMembersRequestedAt } = connection.gateway;
  const { query, limit } = data;
  const nonce =
    typeof data.nonce === 'string' && Buffer.byteLength(data.nonce) <= MAX_NONCE_BYTES ? data.nonce : undefined;
  if (data.nonce != null && nonce === undefined) {
    connection.recordViolation('member-request', 'a nonce over 32 bytes is dropped');
  }
  const requestedIds: unknown[] | undefined = data.user_ids == null ? undefined : [data.user_ids].flat();
  let ids: string[];
  if (requestedIds?.every(isSnowflake) && !query) {
    if (requestedIds.length > MAX_SEARCH_RESULTS) {
      connection.recordViolation(
        'member-request',
        `${requestedIds.length} user ids were requested, but the maximum is 100`,
      );
    }
    ids = requestedIds.slice(0, MAX_SEARCH_RESULTS);
  } else if (requestedIds || typeof query !== 'string' || typeof limit !== 'number') {
    connection.closeForViolation(
      CloseCode.UnknownOpcode,
      'bad-payload',
      'op 8 needs either query and limit, or user_ids',
    );
    return;
  } else if (query !== '' || limit !== 0) {
    ids = searchMembers(guildState, query, Math.min(limit || MAX_SEARCH_RESULTS, MAX_SEARCH_RESULTS));
  } else if (!(session.intents & Intent.GuildMembers)) {
    connection.recordViolation('member-request', 'asking for every member needs the GUILD_MEMBERS intent');
    return;
  } else {
    // An empty query with a limit of 0 asks for every member.
    const now = core.clock.now();
    const waitMs = (allMembersRequestedAt.get(guildState.id) ?? -Infinity) + core.settings.memberRequestWindowMs - now;
    if (waitMs > 0) {
      const meta = { guild_id: guildState.id, nonce };
      session.send('RATE_LIMITED', {
        opcode: GatewayOpcodes.RequestGuildMembers,
        retry_after: Math.ceil(waitMs) / 1000,
        meta,
      });
      return;
    }
    allMembersRequestedAt.set(guildState.id, now);
    ids = [...guildState.members.keys()];
  }

  const withPresences = data.presences === true && session.intents & Intent.GuildPresences;
  const chunkCount = Math.max(1, Math.ceil(ids.length / CHUNK_SIZE));
  function* sendChunks(): Iterator<void> {
    for (let index = 0; index < chunkCount && world.hasGuild(guildState.id); index++) {
      // The guild can change between two chunks.
      const { members, presences: online } = world.storedGuild(guildState.id) ?? guildState;
      const chunkIds = ids.slice(index * CHUNK_SIZE, (index + 1) * CHUNK_SIZE);
      const presences = withPresences ? chunkIds.flatMap((id) => online.get(id) ?? []) : undefined;
      session.send('GUILD_MEMBERS_CHUNK', {
        guild_id: guildState.id,
        members: chunkIds.flatMap((id) => members.get(id) ?? []),
        chunk_index: index,
        chunk_count: chunkCount,
        not_found: requestedIds && chunkIds.filter((id) => !members.has(id)),
        presences: presences?.map((presence) => without(presence, 'guild_id')),
        nonce,
      });
      yield;
    }
  }
  session.pace(sendChunks());
}
