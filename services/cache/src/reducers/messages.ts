import type { Json } from '@shardyard/drc';
import { MessageFlags, MessageType } from 'discord-api-types/v10';
import type { Draft, Reducer } from '../writer/draft.ts';
import { idAt, idsAt, isObject, objectAt, optionalIdAt } from '../writer/payload.ts';
import { advanceLastMessage } from './channels.ts';
import { mergeMember, noticeMember } from './members.ts';

/** It also tells of its channel and its author, so it matters even when messages are not kept. */
export const createMessage: Reducer = (draft, { data, text, at }) => {
  const id = idAt(data, 'id');
  const channelId = idAt(data, 'channel_id');
  const guildId = optionalIdAt(data, 'guild_id');
  const { author, member } = data;
  if (!(Number(data.flags) & MessageFlags.Ephemeral)) advanceLastMessage(draft, channelId, id);
  if (isObject(author) && !data.webhook_id) {
    // The notice of a join can come before the join, which would then look like a repeat.
    const isMember = guildId !== undefined && isObject(member) && data.type !== MessageType.UserJoin;
    if (isMember) mergeMember(draft, guildId, member, author, at);
    else draft.setUser(idAt(author, 'id'), author, at);
  }
  if (!draft.isGuess) draft.setItem('messages', channelId, id, data, text);
  return undefined;
};

function remove(draft: Draft, channelId: string, id: string): Json | undefined {
  const previous = draft.item('messages', channelId, id);
  draft.setItem('messages', channelId, id, undefined);
  return previous;
}

const isFor = (reaction: Json, emoji: Json): boolean =>
  isObject(reaction.emoji) && (reaction.emoji.id ?? reaction.emoji.name) === (emoji.id ?? emoji.name);

function counted(reactions: readonly Json[], data: Json, step: number, botId: unknown): Json[] {
  const emoji = objectAt(data, 'emoji');
  const blank = { emoji, count: 0, me: false, me_burst: false, burst_colors: [] };
  const all: readonly Json[] = reactions.some((one) => isFor(one, emoji)) ? reactions : [...reactions, blank];
  const kind = data.burst ? 'burst' : 'normal';
  return all.flatMap<Json>((one) => {
    if (!isFor(one, emoji)) return one;
    const count = Number(one.count) + step;
    const details: Json = { burst: 0, normal: 0, ...(one.count_details as Json) };
    const count_details = { ...details, [kind]: Math.max(0, Number(details[kind]) + step) };
    const own = data.user_id === botId ? { [data.burst ? 'me_burst' : 'me']: step > 0 } : {};
    const colors = data.burst && data.burst_colors ? { burst_colors: data.burst_colors } : {};
    return count > 0 ? { ...one, count, count_details, ...own, ...colors } : [];
  });
}

const reacting =
  (change: (reactions: readonly Json[], data: Json, botId: unknown) => Json[]): Reducer =>
  (draft, event) => {
    const { data, noted } = event;
    const channelId = idAt(data, 'channel_id');
    const id = idAt(data, 'message_id');
    const message = draft.item('messages', channelId, id);
    const botId = draft.me()?.id;
    noticeMember(draft, event);
    if (!message) return {};
    const before = Array.isArray(message.reactions) ? message.reactions.filter(isObject) : [];
    const outcome = noted ? noted.outcome : { reactions: change(before, data, botId) };
    const after = outcome?.reactions;
    if (Array.isArray(after)) {
      draft.setItem('messages', channelId, id, { ...message, reactions: after.length > 0 ? after : undefined });
    }
    return { outcome };
  };

export const MESSAGE_EVENTS: Record<string, Reducer> = {
  MESSAGE_UPDATE(draft, { data }) {
    const channelId = idAt(data, 'channel_id');
    const id = idAt(data, 'id');
    const previous = draft.item('messages', channelId, id);
    // Updates always say that tts is false. One without an author is partial, and no message by itself.
    if (previous) draft.setItem('messages', channelId, id, { ...previous, ...data, tts: previous.tts });
    else if (isObject(data.author)) draft.setItem('messages', channelId, id, data);
    return { previous };
  },

  MESSAGE_DELETE: (draft, { data }) => ({ previous: remove(draft, idAt(data, 'channel_id'), idAt(data, 'id')) }),

  MESSAGE_DELETE_BULK(draft, { data }) {
    const channelId = idAt(data, 'channel_id');
    return { previous: idsAt(data, 'ids').flatMap<Json>((id) => remove(draft, channelId, id) ?? []) };
  },

  MESSAGE_REACTION_ADD: reacting((reactions, data, botId) => counted(reactions, data, 1, botId)),
  MESSAGE_REACTION_REMOVE: reacting((reactions, data, botId) => counted(reactions, data, -1, botId)),
  MESSAGE_REACTION_REMOVE_ALL: reacting(() => []),
  MESSAGE_REACTION_REMOVE_EMOJI: reacting((all, data) => all.filter((one) => !isFor(one, objectAt(data, 'emoji')))),
};
