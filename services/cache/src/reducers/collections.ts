// Reducers for a guild's small collections: roles, emojis, stickers, voice states, stages and scheduled events.

import type { Json } from '@shardyard/drc';
import type { Collection } from '@shardyard/protocol';
import { GuildScheduledEventStatus } from 'discord-api-types/v10';
import type { Draft } from '../writer/draft.ts';
import { mergeAttachedMember } from './members.ts';
import { idAt, objectAt, objectsAt, optionalIdAt } from './payload.ts';
import type { Reducer } from './reducer.ts';

const ENDED_STATUSES: readonly unknown[] = [GuildScheduledEventStatus.Completed, GuildScheduledEventStatus.Canceled];

function putItem(draft: Draft, collection: Collection, guildId: string, item: Json): void {
  if (collection === 'voice-states') {
    const { member: _, ...voiceState } = item;
    const hasLeft = optionalIdAt(item, 'channel_id') === undefined;
    draft.setItem(
      collection,
      guildId,
      idAt(item, 'user_id'),
      hasLeft ? undefined : { ...voiceState, guild_id: guildId },
    );
  } else {
    const hasEnded = collection === 'scheduled-events' && ENDED_STATUSES.includes(item.status);
    draft.setItem(collection, guildId, idAt(item, 'id'), hasEnded ? undefined : { ...item, guild_id: guildId });
  }
}

export function replaceAll(draft: Draft, collection: Collection, guildId: string, items: readonly Json[]): void {
  draft.clear(collection, guildId);
  for (const item of items) putItem(draft, collection, guildId, item);
}

const replaceAllReducer =
  (collection: 'emojis' | 'stickers'): Reducer =>
  (draft, { data }) => {
    const guildId = idAt(data, 'guild_id');
    // Redis cannot tell an empty list from one that was never cached. The list is known only if the guild has loaded.
    const previous = draft.items(collection, guildId);
    const isKnown = draft.keeps(collection) && (draft.loadedAt(guildId) ?? 0) > 0;
    replaceAll(draft, collection, guildId, objectsAt(data, collection));
    return { previous: isKnown ? previous : undefined };
  };

/** The reducers of a collection's three events. `itemOf` takes the item out of a create or update payload. */
function createUpdateDeleteReducers(
  eventPrefix: string,
  collection: Collection,
  itemOf = (data: Json): Json => data,
): Record<string, Reducer> {
  return {
    [`${eventPrefix}_CREATE`]: (draft, { data }) => {
      putItem(draft, collection, idAt(data, 'guild_id'), itemOf(data));
      // The gateway proxy looks for annotations to learn which events the cache has begun to apply.
      return {};
    },
    [`${eventPrefix}_UPDATE`]: (draft, { data }) => {
      const guildId = idAt(data, 'guild_id');
      const item = itemOf(data);
      const previous = draft.item(collection, guildId, idAt(item, 'id'));
      // A scheduled event is merged, because Discord does not always include `creator` and `user_count`.
      putItem(draft, collection, guildId, collection === 'scheduled-events' ? { ...previous, ...item } : item);
      return { previous };
    },
    [`${eventPrefix}_DELETE`]: (draft, { data }) => {
      const guildId = idAt(data, 'guild_id');
      const id = idAt(data, collection === 'roles' ? 'role_id' : 'id');
      const previous = draft.item(collection, guildId, id);
      draft.setItem(collection, guildId, id, undefined);
      return { previous };
    },
  };
}

const userCountReducer =
  (delta: number): Reducer =>
  (draft, { data, savedAnnotation }) => {
    const guildId = idAt(data, 'guild_id');
    const item = draft.item('scheduled-events', guildId, idAt(data, 'guild_scheduled_event_id'));
    if (typeof item?.user_count !== 'number') return {};
    // If the event is applied again, the count saved the first time is used, so that the user is not counted twice.
    const outcome = savedAnnotation ? savedAnnotation.outcome : { user_count: Math.max(0, item.user_count + delta) };
    putItem(draft, 'scheduled-events', guildId, { ...item, ...outcome });
    return { outcome };
  };

export const ROLE_REDUCERS: Record<string, Reducer> = createUpdateDeleteReducers('GUILD_ROLE', 'roles', (data) =>
  objectAt(data, 'role'),
);
export const STAGE_REDUCERS: Record<string, Reducer> = createUpdateDeleteReducers('STAGE_INSTANCE', 'stage-instances');
export const EMOJI_REDUCERS: Record<string, Reducer> = { GUILD_EMOJIS_UPDATE: replaceAllReducer('emojis') };
export const STICKER_REDUCERS: Record<string, Reducer> = { GUILD_STICKERS_UPDATE: replaceAllReducer('stickers') };

export const SCHEDULE_REDUCERS: Record<string, Reducer> = {
  ...createUpdateDeleteReducers('GUILD_SCHEDULED_EVENT', 'scheduled-events'),
  GUILD_SCHEDULED_EVENT_USER_ADD: userCountReducer(1),
  GUILD_SCHEDULED_EVENT_USER_REMOVE: userCountReducer(-1),
};

export const VOICE_REDUCERS: Record<string, Reducer> = {
  VOICE_STATE_UPDATE(draft, event) {
    const guildId = optionalIdAt(event.data, 'guild_id');
    if (guildId === undefined) return undefined;
    const previous = draft.item('voice-states', guildId, idAt(event.data, 'user_id'));
    putItem(draft, 'voice-states', guildId, event.data);
    // A member who is removed from the guild also leaves voice. That event must not store the member again.
    if (event.data.channel_id) mergeAttachedMember(draft, event);
    return { previous };
  },
};
