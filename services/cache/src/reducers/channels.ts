// Reducers for channels and threads.
import {
  type IndexEntry,
  indexEntryOf,
  isActiveThread,
  isArchivedThread,
  isHidden,
  isThread,
  type Json,
  parentIdOf,
} from '@shardyard/drc';
import { ChannelType } from 'discord-api-types/v10';
import type { Draft } from '../writer/draft.ts';
import { hasValueAt, idAt, idsAt, isLater, isObject, objectsAt, optionalIdAt } from './payload.ts';
import type { Reducer } from './reducer.ts';

const FORUM_TYPES: readonly unknown[] = [ChannelType.GuildForum, ChannelType.GuildMedia];
/** These fields of a voice channel have events of their own, and CHANNEL_UPDATE may leave them out. */
const VOICE_FIELDS = ['status', 'voice_start_time'];

export function putChannel(draft: Draft, guildId: string | undefined, channel: Json): void {
  const id = idAt(channel, 'id');
  // `idAt` throws if a thread has no valid parent id. The guild's list of channels (its index) stores that id.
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

/** Saves a channel in the annotation. Archived threads are left out, because a guild can have any number of them. */
export function saveRemovedChannel(draft: Draft, id: string, entry: IndexEntry): void {
  if (!isArchivedThread(entry)) draft.saveRemoved('channels', draft.get('channels', id));
}

function dropThreads(draft: Draft, guildId: string, parentId: string): void {
  for (const [id, entry] of draft.channelIndex(guildId)) {
    if (parentIdOf(entry) !== parentId) continue;
    saveRemovedChannel(draft, id, entry);
    dropChannel(draft, guildId, id);
  }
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
function upsertChannel(draft: Draft, data: Json): Json | undefined {
  const { newly_created: _, ...channel }: Record<string, unknown> = data;
  const id = idAt(data, 'id');
  const guildId = optionalIdAt(data, 'guild_id');
  const previous = draft.get('channels', id);
  if (isHidden(data)) {
    // Discord sends no more events for the threads and messages of a hidden channel.
    if (guildId !== undefined) dropThreads(draft, guildId, id);
    draft.clear('messages', id);
  } else if (previous) {
    const cachedId = previous.last_message_id;
    if (typeof cachedId === 'string' && isLater(cachedId, data.last_message_id)) channel.last_message_id = cachedId;
    if (previous.member) channel.member ??= previous.member;
    for (const name of VOICE_FIELDS) if (name in previous && !(name in channel)) channel[name] = previous[name];
  }
  putChannel(draft, guildId, channel);
  return previous;
}

function patchChannel(draft: Draft, id: string, fields: Json): void {
  const channel = draft.get('channels', id);
  if (channel && !isHidden(channel)) draft.set('channels', id, { ...channel, ...fields });
}

const updateChannel: Reducer = (draft, { data }) => ({ previous: upsertChannel(draft, data) });

const removeChannel: Reducer = (draft, { data }) => {
  const id = idAt(data, 'id');
  const guildId = optionalIdAt(data, 'guild_id');
  const previous = draft.get('channels', id);
  dropChannel(draft, guildId, id);
  if (guildId === undefined || isThread(data)) return { previous };
  // Discord sends no delete events for a deleted channel's threads, stage, scheduled events and voice states.
  dropThreads(draft, guildId, id);
  for (const collection of ['stage-instances', 'scheduled-events', 'voice-states'] as const) {
    for (const item of draft.items(collection, guildId)) {
      if (item.channel_id !== id) continue;
      draft.saveRemoved(collection, item);
      // A voice state has no id of its own, and is stored under its user's id.
      draft.setItem(collection, guildId, String(item.id ?? item.user_id), undefined);
    }
  }
  return { previous };
};

export const CHANNEL_REDUCERS: Record<string, Reducer> = {
  CHANNEL_CREATE(draft, { data }) {
    upsertChannel(draft, data);
    return {};
  },
  CHANNEL_UPDATE: updateChannel,
  CHANNEL_DELETE: removeChannel,
  THREAD_UPDATE: updateChannel,
  THREAD_DELETE: removeChannel,

  CHANNEL_PINS_UPDATE(draft, { data }) {
    const { last_pin_timestamp } = data;
    patchChannel(draft, idAt(data, 'channel_id'), last_pin_timestamp === undefined ? {} : { last_pin_timestamp });
    return undefined;
  },

  VOICE_CHANNEL_STATUS_UPDATE(draft, { data }) {
    patchChannel(draft, idAt(data, 'id'), { status: data.status ?? '' });
    return undefined;
  },

  VOICE_CHANNEL_START_TIME_UPDATE(draft, { data }) {
    patchChannel(draft, idAt(data, 'id'), { voice_start_time: data.voice_start_time ?? null });
    return undefined;
  },

  THREAD_CREATE(draft, { data }) {
    // Discord also sends this event when the bot is added to a thread that it already knows.
    draft.saveRemoved('channels', upsertChannel(draft, data));
    const parentId = idAt(data, 'parent_id');
    // In a forum, `last_message_id` is the id of the newest thread.
    if (data.newly_created && FORUM_TYPES.includes(draft.get('channels', parentId)?.type)) {
      advanceLastMessage(draft, parentId, idAt(data, 'id'));
    }
    return {};
  },

  /** https://discord.com/developers/docs/events/gateway-events#thread-list-sync */
  THREAD_LIST_SYNC(draft, { data, savedAnnotation }) {
    const guildId = idAt(data, 'guild_id');
    const parentIds = hasValueAt(data, 'channel_ids') ? new Set(idsAt(data, 'channel_ids')) : undefined;
    const threads = new Map(objectsAt(data, 'threads').map((thread) => [idAt(thread, 'id'), thread]));
    const members = new Map(
      (hasValueAt(data, 'members') ? objectsAt(data, 'members') : []).map((member) => [member.id, member]),
    );
    // When the event is applied again, the index may already list threads from later events. So the index is skipped,
    // and `CacheWriter` removes the threads that the saved annotation names.
    const cachedChannels = savedAnnotation ? [] : draft.channelIndex(guildId);
    for (const [id, entry] of cachedChannels) {
      // An event without `channel_ids` covers the whole guild.
      const isSynced = isActiveThread(entry) && (parentIds === undefined || parentIds.has(parentIdOf(entry)));
      if (isSynced) saveRemovedChannel(draft, id, entry);
      if (isSynced && !threads.has(id)) dropChannel(draft, guildId, id);
    }
    for (const [id, thread] of threads) putChannel(draft, guildId, { member: members.get(id), ...thread });
    return {};
  },

  THREAD_MEMBER_UPDATE(draft, { data }) {
    const { guild_id: _, ...member } = data;
    patchChannel(draft, idAt(data, 'id'), { member });
    return undefined;
  },

  THREAD_MEMBERS_UPDATE(draft, { data }) {
    const id = idAt(data, 'id');
    // A thread's `member` field is the bot's own membership.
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
    patchChannel(draft, id, fields);
    return undefined;
  },
};
