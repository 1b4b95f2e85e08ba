import type { Json } from '@shardyard/drc';
import { indexEntryOf, isActiveThread, isHidden, isThread, parentIdOf } from '@shardyard/drc';
import { ChannelType } from 'discord-api-types/v10';
import type { Draft, Reducer } from '../writer/draft.ts';
import { hasList, idAt, idsAt, isLater, isObject, objectsAt, optionalIdAt } from '../writer/payload.ts';

const HOLD_POSTS: readonly unknown[] = [ChannelType.GuildForum, ChannelType.GuildMedia];

export function putChannel(draft: Draft, guildId: string | undefined, channel: Json): void {
  const id = idAt(channel, 'id');
  if (isThread(channel)) idAt(channel, 'parent_id');
  draft.set('channels', id, guildId === undefined ? channel : { ...channel, guild_id: guildId });
  if (guildId !== undefined) draft.setIndexEntry(guildId, id, indexEntryOf(channel));
}

export function dropChannel(draft: Draft, guildId: string | undefined, id: string): void {
  draft.set('channels', id, undefined);
  draft.empty('messages', id);
  if (guildId === undefined) return;
  draft.setIndexEntry(guildId, id, undefined);
  draft.dropped.push([guildId, id]);
}

function dropThreads(draft: Draft, guildId: string, parentId: string): void {
  for (const [id, entry] of draft.channelIndex(guildId))
    if (parentIdOf(entry) === parentId) dropChannel(draft, guildId, id);
}

/** Discord sends no update for this field. */
export function advanceLastMessage(draft: Draft, channelId: string, messageId: string): void {
  const channel = draft.get('channels', channelId);
  if (channel && !isHidden(channel) && isLater(messageId, channel.last_message_id)) {
    draft.set('channels', channelId, { ...channel, last_message_id: messageId });
  }
}

/** Replaces the channel, except for what only other events report. Returns what it replaced. */
function upsert(draft: Draft, data: Json): Json | undefined {
  const { newly_created: _, ...channel }: Record<string, unknown> = data;
  const id = idAt(data, 'id');
  const guildId = optionalIdAt(data, 'guild_id');
  const previous = draft.get('channels', id);
  if (isHidden(data)) {
    // Nothing more will be heard of its threads and messages.
    if (guildId !== undefined) dropThreads(draft, guildId, id);
    draft.empty('messages', id);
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
  // Discord sends nothing for what goes with a channel.
  dropThreads(draft, guildId, id);
  for (const collection of ['stage-instances', 'scheduled-events', 'voice-states'] as const) {
    for (const item of draft.items(collection, guildId)) {
      if (item.channel_id === id) draft.setItem(collection, guildId, String(item.id ?? item.user_id), undefined);
    }
  }
  return { previous };
};

export const CHANNEL_EVENTS: Record<string, Reducer> = {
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
    if (data.newly_created && HOLD_POSTS.includes(draft.get('channels', parentId)?.type)) {
      advanceLastMessage(draft, parentId, idAt(data, 'id'));
    }
    return undefined;
  },

  THREAD_LIST_SYNC(draft, { data, noted }) {
    const guildId = idAt(data, 'guild_id');
    const parents = hasList(data, 'channel_ids') ? new Set(idsAt(data, 'channel_ids')) : undefined;
    const threads = new Map(objectsAt(data, 'threads').map((thread) => [idAt(thread, 'id'), thread]));
    const members = new Map((hasList(data, 'members') ? objectsAt(data, 'members') : []).map((one) => [one.id, one]));
    // The second time, the index may show threads that later events brought, and the note says which to drop.
    for (const [id, entry] of noted ? [] : draft.channelIndex(guildId)) {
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
    if (hasList(data, 'removed_member_ids') && idsAt(data, 'removed_member_ids').includes(botId as string)) {
      fields.member = undefined;
    }
    const added = hasList(data, 'added_members') ? objectsAt(data, 'added_members') : [];
    for (const { member: _member, presence: _presence, ...own } of added)
      if (own.user_id === botId) fields.member = own;
    return patch(draft, id, fields);
  },
};
