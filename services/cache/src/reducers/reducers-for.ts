import type { Policy } from '@shardyard/drc';
import type { CacheResource } from '@shardyard/protocol';
import { CHANNEL_REDUCERS } from './channels.ts';
import * as collections from './collections.ts';
import { GUILD_REDUCERS } from './guilds.ts';
import { MEMBER_REDUCERS, PRESENCE_REDUCERS } from './members.ts';
import { createMessage, MESSAGE_REDUCERS } from './messages.ts';
import { POLL_REDUCERS } from './polls.ts';
import type { Reducer } from './reducer.ts';

/**
 * These run under every policy, because each of their events changes several resources. For example, MESSAGE_CREATE
 * also updates the channel and the author. The draft ignores writes to a resource that is not cached.
 */
const ALWAYS_USED = { ...GUILD_REDUCERS, ...CHANNEL_REDUCERS, ...MEMBER_REDUCERS, MESSAGE_CREATE: createMessage };

const BY_RESOURCE: readonly (readonly [CacheResource, Record<string, Reducer>])[] = [
  ['messages', MESSAGE_REDUCERS],
  ['messages', POLL_REDUCERS],
  ['presences', PRESENCE_REDUCERS],
  ['roles', collections.ROLE_REDUCERS],
  ['emojis', collections.EMOJI_REDUCERS],
  ['stickers', collections.STICKER_REDUCERS],
  ['voice-states', collections.VOICE_REDUCERS],
  ['stage-instances', collections.STAGE_REDUCERS],
  ['scheduled-events', collections.SCHEDULE_REDUCERS],
];

/** The reducers that the policy needs, by event name. The cache does not read other events from the stream. */
export function reducersFor({ ttls }: Policy): ReadonlyMap<string, Reducer> {
  // A resource whose TTL is 0 or unset is not cached.
  const isCached = (resource: CacheResource): boolean => Boolean(ttls[resource]);
  const chosen = BY_RESOURCE.flatMap(([resource, reducers]) => (isCached(resource) ? [reducers] : []));
  return new Map([ALWAYS_USED, ...chosen].flatMap((reducers) => Object.entries<Reducer>(reducers)));
}
