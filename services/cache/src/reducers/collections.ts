// A guild's small collections: roles, emojis, stickers, voice states, stages and scheduled events.

import type { Json } from '@shardyard/drc';
import type { Collection } from '@shardyard/protocol';
import { GuildScheduledEventStatus } from 'discord-api-types/v10';
import type { Draft, Reducer } from '../writer/draft.ts';
import { idAt, objectAt, objectsAt, optionalIdAt } from '../writer/payload.ts';
import { noticeMember } from './members.ts';

const ENDED: readonly unknown[] = [GuildScheduledEventStatus.Completed, GuildScheduledEventStatus.Canceled];

function put(draft: Draft, collection: Collection, guildId: string, item: Json): undefined {
  if (collection === 'voice-states') {
    const { member: _, ...state } = item;
    const hasLeft = optionalIdAt(item, 'channel_id') === undefined;
    draft.setItem(collection, guildId, idAt(item, 'user_id'), hasLeft ? undefined : { ...state, guild_id: guildId });
  } else {
    const hasEnded = collection === 'scheduled-events' && ENDED.includes(item.status);
    draft.setItem(collection, guildId, idAt(item, 'id'), hasEnded ? undefined : { ...item, guild_id: guildId });
  }
}

export function replaceAll(draft: Draft, collection: Collection, guildId: string, items: readonly Json[]): void {
  draft.empty(collection, guildId);
  for (const item of items) put(draft, collection, guildId, item);
}

const replacing =
  (collection: 'emojis' | 'stickers'): Reducer =>
  (draft, { data }) => {
    const guildId = idAt(data, 'guild_id');
    // An empty list and an unknown one look alike, except that a loaded guild has all of them.
    const previous = draft.items(collection, guildId);
    const isKnown = draft.keeps(collection) && (draft.loadedAt(guildId) ?? 0) > 0;
    replaceAll(draft, collection, guildId, objectsAt(data, collection));
    return { previous: isKnown ? previous : undefined };
  };

/** The create, update and delete events of a collection, whose payloads `itemOf` turns into the item. */
function lifeOf(name: string, collection: Collection, itemOf = (data: Json): Json => data): Record<string, Reducer> {
  return {
    [`${name}_CREATE`]: (draft, { data }) => put(draft, collection, idAt(data, 'guild_id'), itemOf(data)),
    [`${name}_UPDATE`]: (draft, { data }) => {
      const guildId = idAt(data, 'guild_id');
      const item = itemOf(data);
      const previous = draft.item(collection, guildId, idAt(item, 'id'));
      // A scheduled event comes with its creator and its count of users only sometimes.
      put(draft, collection, guildId, collection === 'scheduled-events' ? { ...previous, ...item } : item);
      return { previous };
    },
    [`${name}_DELETE`]: (draft, { data }) => {
      const guildId = idAt(data, 'guild_id');
      const id = idAt(data, collection === 'roles' ? 'role_id' : 'id');
      const previous = draft.item(collection, guildId, id);
      draft.setItem(collection, guildId, id, undefined);
      return { previous };
    },
  };
}

const countingUsers =
  (step: number): Reducer =>
  (draft, { data, noted }) => {
    const guildId = idAt(data, 'guild_id');
    const item = draft.item('scheduled-events', guildId, idAt(data, 'guild_scheduled_event_id'));
    if (typeof item?.user_count !== 'number') return {};
    const outcome = noted ? noted.outcome : { user_count: Math.max(0, item.user_count + step) };
    put(draft, 'scheduled-events', guildId, { ...item, ...outcome });
    return { outcome };
  };

export const ROLE_EVENTS: Record<string, Reducer> = lifeOf('GUILD_ROLE', 'roles', (data) => objectAt(data, 'role'));
export const STAGE_EVENTS: Record<string, Reducer> = lifeOf('STAGE_INSTANCE', 'stage-instances');
export const EMOJI_EVENTS: Record<string, Reducer> = { GUILD_EMOJIS_UPDATE: replacing('emojis') };
export const STICKER_EVENTS: Record<string, Reducer> = { GUILD_STICKERS_UPDATE: replacing('stickers') };

export const SCHEDULE_EVENTS: Record<string, Reducer> = {
  ...lifeOf('GUILD_SCHEDULED_EVENT', 'scheduled-events'),
  GUILD_SCHEDULED_EVENT_USER_ADD: countingUsers(1),
  GUILD_SCHEDULED_EVENT_USER_REMOVE: countingUsers(-1),
};

export const VOICE_EVENTS: Record<string, Reducer> = {
  VOICE_STATE_UPDATE(draft, event) {
    const guildId = optionalIdAt(event.data, 'guild_id');
    if (guildId === undefined) return undefined;
    const previous = draft.item('voice-states', guildId, idAt(event.data, 'user_id'));
    put(draft, 'voice-states', guildId, event.data);
    // Someone who is removed from the guild leaves voice too, and must not come back by that.
    if (event.data.channel_id) noticeMember(draft, event);
    return { previous };
  },
};
