// https://discord.com/developers/docs/events/gateway-events#guild-members-chunk
import type { Json } from '@shardyard/drc';
import { inChunks } from '@shardyard/redis';
import { idOf } from '../payloads.ts';
import { withoutGuildId } from '../snapshot/guild-create.ts';
import type { Dispatch } from '../socket/dispatcher.ts';
import type { MembersRequest } from '../socket/parse-frame.ts';

const MEMBERS_PER_CHUNK = 1_000;

export interface FoundMembers {
  readonly members: readonly Json[];
  readonly presences: readonly Json[];
}

/** The events that answer a request. There is always at least one. Each is built only when it is needed. */
export function* memberChunks(guildId: string, request: MembersRequest, found: FoundMembers): Generator<Dispatch> {
  const presenceByUser = new Map(found.presences.map((presence) => [idOf('presences', presence), presence]));
  const notFound = request.userIds?.filter((id) => !found.members.some((member) => idOf('members', member) === id));
  const chunks = found.members.length === 0 ? [[]] : [...inChunks(found.members, MEMBERS_PER_CHUNK)];
  for (const [index, members] of chunks.entries()) {
    const chunk = {
      guild_id: guildId,
      members: members.map(withoutGuildId),
      chunk_index: index,
      chunk_count: chunks.length,
      not_found: notFound,
      presences: request.presences
        ? members.flatMap((member) => presenceByUser.get(idOf('members', member)) ?? [])
        : undefined,
      nonce: request.nonce,
    };
    yield { t: 'GUILD_MEMBERS_CHUNK', d: JSON.stringify(chunk) };
  }
}
