// Reducers for channels and threads.
import { indexEntryOf, isActiveThread, isHidden, isThread, type Json, parentIdOf } from '@shardyard/drc';
import { ChannelType } from 'discord-api-types/v10';
import type { Draft } from '../writer/draft.ts';
import { hasValueAt, idAt, idsAt, isLater, isObject, objectsAt, optionalIdAt } from './payload.ts';
import type { Reducer } from './reducer.ts';

const FORUM_TYPES: readonly unknown[] = [ChannelType.GuildForum, ChannelType.GuildMedia];

export function putChannel(draft: Draft, guildId: string | undefined, channel: Json): void {
  const id = idAt(channel, 'id');
  // This only checks the id, which the index entry needs.
  if (isThread(channel)) idAt(channel, 'parent_id');
  draft.set('channels', id, guildId === undefined ? channel : { ...channel, guild_id: guildId });
  if (guildId !== undefined) draft.setIndexEntry(guildId, id, indexEntryOf(channel));
}

export function dropChannel(draft: Draft, guildId: string | undefined, id: string): void {
  draft.set('channels', id, undefined);
  draft.clear('messages', id);
  if (guildId === undefined) return;
  draft.setIndexEntry(guildId, id, undefined);
  draft.droppedChannels.push([guildId, id]);
}

function dropThreads(draft: Draft, guildId: string, parentId: string): void {
  for (const [id, entry] of draft.channelIndex(guildId))
    if (parentIdOf(entry) === parentId) dropChannel(draft, guildId, id);
}

/**
 * Updates `last_message_id`. Discord sends no CHANNEL_UPDATE for that field:
 * https://discord.com/developers/docs/events/gateway-events#channel-update
 */
export function advanceLastMessage(draft: Draft, channelId: string, messageId: string): void {
  const channel = draft.get('channels', channelId);
  if (channel && !isHidden(channel) && isLater(messageId, channel.last_message_id)) {
    draft.set('channels', channelId, { ...channel, last_message_id: messageId });
  }
}

/** Stores the channel, but keeps the fields that only other events update. Returns the previous value. */
function upsert(draft: Draft, data: Json): Json | undefined {
  const { newly_created: _, ...channel }: Record<string, unknown> = data;
  const id = idAt(data, 'id');
  const guildId = optionalIdAt(data, 'guild_id');
  const previous = draft.get('channels', id);
  if (isHidden(data)) {
    // Discord sends no more events for the threads and messages of a hidden channel.
    if (guildId !== undefined) dropThreads(draft, guildId, id);
    draft.clear('messages', id);
  } else if (previous) {
    const known = previous.last_message_id;
    if (typeof known === 'string' && isLater(known, data.last_message_id)) channel.last_message_id = known;
    if (previous.member) channel.member ??= previous.member;
  }
  putChannel(draft, guildId, channel);
  return previous;
}

function patch(draft: Draft, id: string, fields: Json): undefined {
  const channel = draft.get('channels', id);
  if (channel && !isHidden(channel)) draft.set('channels', id, { ...channel, ...fields });
}

const update: Reducer = (draft, { data }) => ({ previous: upsert(draft, data) });

const remove: Reducer = (draft, { data }) => {
  const id = idAt(data, 'id');
  const guildId = optionalIdAt(data, 'guild_id');
  const previous = draft.get('channels', id);
  dropChannel(draft, guildId, id);
  if (guildId === undefined || isThread(data)) return { previous };
  // Discord sends no delete events for a deleted channel's threads, stage, scheduled events and voice states.
  dropThreads(draft, guildId, id);
  for (const collection of ['stage-instances', 'scheduled-events', 'voice-states'] as const) {
    for (const item of draft.items(collection, guildId)) {
      if (item.channel_id === id) draft.setItem(collection, guildId, String(item.id ?? item.user_id), undefined);
    }
  }
  return { previous };
};

export const CHANNEL_REDUCERS: Record<string, Reducer> = {
  CHANNEL_CREATE(draft, { data }) {
    upsert(draft, data);
    return {};
  },
  CHANNEL_UPDATE: update,
  CHANNEL_DELETE: remove,
  THREAD_UPDATE: update,
  THREAD_DELETE: remove,

  CHANNEL_PINS_UPDATE(draft, { data }) {
    const { last_pin_timestamp } = data;
    return patch(draft, idAt(data, 'channel_id'), last_pin_timestamp === undefined ? {} : { last_pin_timestamp });
  },

  THREAD_CREATE(draft, { data }) {
    upsert(draft, data);
    const parentId = idAt(data, 'parent_id');
    if (data.newly_created && FORUM_TYPES.includes(draft.get('channels', parentId)?.type)) {
      advanceLastMessage(draft, parentId, idAt(data, 'id'));
    }
    return undefined;
  },

  /** https://discord.com/developers/docs/events/gateway-events#thread-list-sync */
  THREAD_LIST_SYNC(draft, { data, savedAnnotation }) {
    const guildId = idAt(data, 'guild_id');
    const parents = hasValueAt(data, 'channel_ids') ? new Set(idsAt(data, 'channel_ids')) : undefined;
    const threads = new Map(objectsAt(data, 'threads').map((thread) => [idAt(thread, 'id'), thread]));
    const members = new Map(
      (hasValueAt(data, 'members') ? objectsAt(data, 'members') : []).map((member) => [member.id, member]),
    );
    // When the event is applied again, the index may list threads from later events. So it is not used then, and the
    // saved annotation says which threads to remove.
    for (const [id, entry] of savedAnnotation ? [] : draft.channelIndex(guildId)) {
      const isSynced = isActiveThread(entry) && (parents?.has(parentIdOf(entry)) ?? true);
      if (isSynced && !threads.has(id)) dropChannel(draft, guildId, id);
    }
    for (const [id, thread] of threads) putChannel(draft, guildId, { member: members.get(id), ...thread });
    return {};
  },

  THREAD_MEMBER_UPDATE(draft, { data }) {
    const { guild_id: _, ...member } = data;
    return patch(draft, idAt(data, 'id'), { member });
  },

  THREAD_MEMBERS_UPDATE(draft, { data }) {
    const id = idAt(data, 'id');
    const membership = draft.get('channels', id)?.member;
    const botId = (isObject(membership) && membership.user_id) || draft.me()?.id;
    const fields: Record<string, unknown> =
      typeof data.member_count === 'number' ? { member_count: data.member_count } : {};
    if (hasValueAt(data, 'removed_member_ids') && idsAt(data, 'removed_member_ids').includes(botId as string)) {
      fields.member = undefined;
    }
    const added = hasValueAt(data, 'added_members') ? objectsAt(data, 'added_members') : [];
    for (const { member: _member, presence: _presence, ...threadMember } of added)
      if (threadMember.user_id === botId) fields.member = threadMember;
    return patch(draft, id, fields);
  },
};
