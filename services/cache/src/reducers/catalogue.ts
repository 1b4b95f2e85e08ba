import type { Policy } from '@shardyard/drc';
import type { CacheResource } from '@shardyard/protocol';
import type { Reducer } from '../writer/draft.ts';
import { CHANNEL_EVENTS } from './channels.ts';
import * as collections from './collections.ts';
import { GUILD_EVENTS } from './guilds.ts';
import { MEMBER_EVENTS, PRESENCE_EVENTS } from './members.ts';
import { createMessage, MESSAGE_EVENTS } from './messages.ts';

const ALWAYS = { ...GUILD_EVENTS, ...CHANNEL_EVENTS, ...MEMBER_EVENTS, MESSAGE_CREATE: createMessage };

const BY_RESOURCE: readonly (readonly [CacheResource, Record<string, Reducer>])[] = [
  ['messages', MESSAGE_EVENTS],
  ['presences', PRESENCE_EVENTS],
  ['roles', collections.ROLE_EVENTS],
  ['emojis', collections.EMOJI_EVENTS],
  ['stickers', collections.STICKER_EVENTS],
  ['voice-states', collections.VOICE_EVENTS],
  ['stage-instances', collections.STAGE_EVENTS],
  ['scheduled-events', collections.SCHEDULE_EVENTS],
];

/** The events that matter under a policy. The rest are never read out of Redis. */
export function reducersFor({ ttls }: Policy): ReadonlyMap<string, Reducer> {
  const chosen = BY_RESOURCE.flatMap(([resource, events]) => (ttls[resource] ? [events] : []));
  return new Map([ALWAYS, ...chosen].flatMap((events) => Object.entries<Reducer>(events)));
}
