import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import type { Json } from '../core.ts';
import type { GuildState } from '../world/guild-state.ts';
import { without } from '../world/shapes.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import type { Connection } from './connection.ts';
import type { Session } from './session.ts';

const CHUNK_SIZE = 1000;
const SEARCH_LIMIT = 100;
const NONCE_BYTES = 32;

function search(state: GuildState, prefix: string, limit: number): string[] {
  const found: string[] = [];
  for (const { user } of state.members.values()) {
    if (user.username.toLowerCase().startsWith(prefix.toLowerCase()) && found.push(user.id) >= limit) break;
  }
  return found;
}

/**
 * Answers Request Guild Members (op 8) with GUILD_MEMBERS_CHUNK events, or with RATE_LIMITED.
 * @see https://discord.com/developers/docs/events/gateway-events#request-guild-members
 */
export function sendMembers(connection: Connection, session: Session, state: GuildState, data: Json): void {
  const { core, world, allMembersAskedAt } = connection.gateway;
  const { query, limit } = data;
  const nonce = typeof data.nonce === 'string' && Buffer.byteLength(data.nonce) <= NONCE_BYTES ? data.nonce : undefined;
  if (data.nonce != null && nonce === undefined) connection.blame('member-request', 'a nonce over 32 bytes is dropped');
  const asked: unknown[] | undefined = data.user_ids == null ? undefined : [data.user_ids].flat();
  let ids: string[];
  if (asked?.every(isSnowflake) && !query) {
    if (asked.length > SEARCH_LIMIT) connection.blame('member-request', `${asked.length} user ids, of 100 at most`);
    ids = asked.slice(0, SEARCH_LIMIT);
  } else if (asked || typeof query !== 'string' || typeof limit !== 'number') {
    connection.refuse(4001, 'bad-payload', 'op 8 needs either query and limit, or user_ids');
    return;
  } else if (query !== '' || limit !== 0) {
    ids = search(state, query, Math.min(limit || SEARCH_LIMIT, SEARCH_LIMIT));
  } else if (!(session.intents & Intent.GuildMembers)) {
    connection.blame('member-request', 'asking for every member needs the GUILD_MEMBERS intent');
    return;
  } else {
    const now = core.clock.now();
    const waitMs = (allMembersAskedAt.get(state.id) ?? -Infinity) + core.settings.memberRequestWindowMs - now;
    if (waitMs > 0) {
      const meta = { guild_id: state.id, nonce };
      session.send('RATE_LIMITED', { opcode: 8, retry_after: Math.ceil(waitMs) / 1000, meta });
      return;
    }
    allMembersAskedAt.set(state.id, now);
    ids = [...state.members.keys()];
  }

  const withPresences = data.presences === true && session.intents & Intent.GuildPresences;
  const count = Math.max(1, Math.ceil(ids.length / CHUNK_SIZE));
  function* chunks(): Iterator<void> {
    for (let index = 0; index < count && world.hasGuild(state.id); index++) {
      // The guild can change between two chunks.
      const { members, presences: online } = world.touched(state.id) ?? state;
      const part = ids.slice(index * CHUNK_SIZE, (index + 1) * CHUNK_SIZE);
      const presences = withPresences ? part.flatMap((id) => online.get(id) ?? []) : undefined;
      yield session.send('GUILD_MEMBERS_CHUNK', {
        guild_id: state.id,
        members: part.flatMap((id) => members.get(id) ?? []),
        chunk_index: index,
        chunk_count: count,
        not_found: asked && part.filter((id) => !members.has(id)),
        presences: presences?.map((presence) => without(presence, 'guild_id')),
        nonce,
      });
    }
  }
  session.pace(chunks());
}
