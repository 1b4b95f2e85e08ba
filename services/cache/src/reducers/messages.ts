// Reducers for messages and their reactions.
import type { Json } from '@shardyard/drc';
import { MessageFlags, MessageType } from 'discord-api-types/v10';
import type { Draft } from '../writer/draft.ts';
import { advanceLastMessage } from './channels.ts';
import { mergeAttachedMember, mergeMember } from './members.ts';
import { idAt, idsAt, isObject, objectAt, optionalIdAt } from './payload.ts';
import type { Reducer } from './reducer.ts';

/** An ephemeral message carries the id of a channel, but only one user sees it, and no event tells of its end. */
const isEphemeral = (message: Json): boolean => (Number(message.flags) & MessageFlags.Ephemeral) !== 0;

/** MESSAGE_CREATE also updates the message's channel and author, so it is applied even if messages are not cached. */
export const createMessage: Reducer = (draft, { data, text, eventTimeMs }) => {
  const id = idAt(data, 'id');
  const channelId = idAt(data, 'channel_id');
  const guildId = optionalIdAt(data, 'guild_id');
  const { author, member } = data;
  if (isEphemeral(data)) return undefined;
  advanceLastMessage(draft, channelId, id);
  if (isObject(author) && !data.webhook_id) {
    // A join message can arrive before GUILD_MEMBER_ADD. If its member were stored, the join would look like a repeat
    // and would not be counted.
    const shouldStoreMember = guildId !== undefined && isObject(member) && data.type !== MessageType.UserJoin;
    if (shouldStoreMember) mergeMember(draft, guildId, member, author, eventTimeMs);
    else draft.setUser(idAt(author, 'id'), author, eventTimeMs);
  }
  if (!draft.isProvisional) draft.setItem('messages', channelId, id, data, text);
  return undefined;
};

function removeMessage(draft: Draft, channelId: string, id: string): Json | undefined {
  const previous = draft.item('messages', channelId, id);
  draft.setItem('messages', channelId, id, undefined);
  return previous;
}

const hasEmoji = (reaction: Json, emoji: Json): boolean =>
  isObject(reaction.emoji) && (reaction.emoji.id ?? reaction.emoji.name) === (emoji.id ?? emoji.name);

function changeReactionCount(reactions: readonly Json[], data: Json, delta: number, botId: unknown): Json[] {
  const emoji = objectAt(data, 'emoji');
  const newReaction = { emoji, count: 0, me: false, me_burst: false, burst_colors: [] };
  const all: readonly Json[] = reactions.some((reaction) => hasEmoji(reaction, emoji))
    ? reactions
    : [...reactions, newReaction];
  // Discord calls a super reaction a burst.
  const kind = data.burst ? 'burst' : 'normal';
  return all.flatMap<Json>((reaction) => {
    if (!hasEmoji(reaction, emoji)) return reaction;
    const count = Number(reaction.count) + delta;
    const details: Json = { burst: 0, normal: 0, ...(reaction.count_details as Json) };
    const count_details = { ...details, [kind]: Math.max(0, Number(details[kind]) + delta) };
    const botFlags = data.user_id === botId ? { [data.burst ? 'me_burst' : 'me']: delta > 0 } : {};
    const colors = data.burst && data.burst_colors ? { burst_colors: data.burst_colors } : {};
    return count > 0 ? { ...reaction, count, count_details, ...botFlags, ...colors } : [];
  });
}

const reactionReducer =
  (change: (reactions: readonly Json[], data: Json, botId: unknown) => Json[]): Reducer =>
  (draft, event) => {
    const { data, savedAnnotation } = event;
    const channelId = idAt(data, 'channel_id');
    const id = idAt(data, 'message_id');
    const message = draft.item('messages', channelId, id);
    const botId = draft.me()?.id;
    mergeAttachedMember(draft, event);
    if (!message) return {};
    const before = Array.isArray(message.reactions) ? message.reactions.filter(isObject) : [];
    // If the event is applied again, the reactions saved the first time are used, so that none is counted twice.
    const outcome = savedAnnotation ? savedAnnotation.outcome : { reactions: change(before, data, botId) };
    const after = outcome?.reactions;
    if (Array.isArray(after)) {
      draft.setItem('messages', channelId, id, { ...message, reactions: after.length > 0 ? after : undefined });
    }
    return { outcome };
  };

export const MESSAGE_REDUCERS: Record<string, Reducer> = {
  MESSAGE_UPDATE(draft, { data }) {
    const channelId = idAt(data, 'channel_id');
    const id = idAt(data, 'id');
    const previous = draft.item('messages', channelId, id);
    // In an update `tts` is always false, so the cached value is kept. An update without an author is not a whole
    // message, so it is stored only if there is a cached message to merge it into.
    // https://discord.com/developers/docs/events/gateway-events#message-update
    if (previous) draft.setItem('messages', channelId, id, { ...previous, ...data, tts: previous.tts });
    else if (isObject(data.author) && !isEphemeral(data)) draft.setItem('messages', channelId, id, data);
    return { previous };
  },

  MESSAGE_DELETE: (draft, { data }) => ({ previous: removeMessage(draft, idAt(data, 'channel_id'), idAt(data, 'id')) }),

  MESSAGE_DELETE_BULK(draft, { data }) {
    const channelId = idAt(data, 'channel_id');
    return { previous: idsAt(data, 'ids').flatMap<Json>((id) => removeMessage(draft, channelId, id) ?? []) };
  },

  MESSAGE_REACTION_ADD: reactionReducer((reactions, data, botId) => changeReactionCount(reactions, data, 1, botId)),
  MESSAGE_REACTION_REMOVE: reactionReducer((reactions, data, botId) => changeReactionCount(reactions, data, -1, botId)),
  MESSAGE_REACTION_REMOVE_ALL: reactionReducer(() => []),
  MESSAGE_REACTION_REMOVE_EMOJI: reactionReducer((all, data) =>
    all.filter((reaction) => !hasEmoji(reaction, objectAt(data, 'emoji'))),
  ),
};
