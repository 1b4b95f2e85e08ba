import type { APIMessage, APIPartialEmoji, APIReaction } from 'discord-api-types/v10';
import type { World } from '../world.ts';
import { getOrThrow } from './get-or-throw.ts';

const MAX_DIFFERENT_REACTIONS = 20;
/** Captures the name and id of `name:id`, `:name:id` or, for an animated emoji, `a:name:id`. */
const CUSTOM_EMOJI = /^(?:a?:)?(\w+):(\d+)$/;
/** The users who added each reaction. The message object has only their count. */
const reactors = new WeakMap<APIReaction, ReadonlySet<string>>();

const requireMessage = (world: World, channelId: string, messageId: string): APIMessage =>
  getOrThrow({ get: (id) => world.messages.get(channelId, id) }, messageId, 'message');

/** Parses a Unicode emoji, or a custom emoji written as `name:id`. */
function parseEmoji(text: string): APIPartialEmoji {
  const [, name, id] = CUSTOM_EMOJI.exec(text) ?? [];
  return { id: id ?? null, name: name ?? text };
}

const hasEmoji = ({ emoji }: APIReaction, other: APIPartialEmoji): boolean =>
  (emoji.id ?? emoji.name) === (other.id ?? other.name);

function storeReactions(world: World, message: APIMessage, reactions: APIReaction[]): void {
  const { reactions: _, ...withoutReactions } = message;
  world.messages.replace(reactions.length > 0 ? { ...withoutReactions, reactions } : withoutReactions);
}

export function editMessage(world: World, channelId: string, messageId: string, content: string): APIMessage {
  const fields = { content, edited_timestamp: world.core.ids.timestamp() };
  return world.messages.update(world.locateChannel(channelId), requireMessage(world, channelId, messageId), { fields });
}

/** Adds a link preview, as Discord does. This sends MESSAGE_UPDATE, but does not mark the message as edited. */
export function unfurlLink(world: World, channelId: string, messageId: string): APIMessage {
  const fields = { embeds: [{ url: 'https://example.invalid/', title: world.random.words(3) }] };
  return world.messages.update(world.locateChannel(channelId), requireMessage(world, channelId, messageId), { fields });
}

/** Deletes messages. One id sends MESSAGE_DELETE, and a list sends MESSAGE_DELETE_BULK. */
export function deleteMessages(world: World, channelId: string, target: string | string[]): void {
  world.messages.delete(world.locateChannel(channelId), target);
}

export function setPinned(world: World, channelId: string, messageId: string, pinned: boolean): void {
  const location = world.locateChannel(channelId);
  world.messages.update(location, requireMessage(world, channelId, messageId), { fields: { pinned } });
  const last_pin_timestamp = world.messages.list(channelId).some((item) => item.pinned)
    ? world.core.ids.timestamp()
    : null;
  location.channel.last_pin_timestamp = last_pin_timestamp;
  world.emitEventIfVisible(location, 'CHANNEL_PINS_UPDATE', { channel_id: channelId, last_pin_timestamp });
}

/**
 * Adds or removes a user's reaction. Returns false if the message already has the maximum number of different emojis.
 */
export function setReaction(
  world: World,
  channelId: string,
  messageId: string,
  emojiText: string,
  userId: string,
  shouldAdd = true,
): boolean {
  const location = world.locateChannel(channelId);
  const message = requireMessage(world, channelId, messageId);
  const emoji = parseEmoji(emojiText);
  const all = message.reactions ?? [];
  const before = all.find((item) => hasEmoji(item, emoji));
  const users = new Set(before && reactors.get(before));
  if (users.has(userId) === shouldAdd) return true;
  if (!before && all.length >= MAX_DIFFERENT_REACTIONS) return false;
  if (shouldAdd) users.add(userId);
  else users.delete(userId);
  const counts = { count: users.size, count_details: { burst: 0, normal: users.size } };
  const after = { emoji, ...counts, me: users.has(world.botUser.id), me_burst: false, burst_colors: [] };
  reactors.set(after, users);
  const replaced = before ? all.map((item) => (item === before ? after : item)) : [...all, after];
  storeReactions(
    world,
    message,
    replaced.filter(({ count }) => count > 0),
  );
  const commonFields = { user_id: userId, channel_id: channelId, message_id: messageId, emoji, burst: false, type: 0 };
  const addOnlyFields = {
    member: location.state?.members.get(userId),
    message_author_id: message.author.id,
    burst_colors: [],
  };
  world.emitEventIfVisible(
    location,
    `MESSAGE_REACTION_${shouldAdd ? 'ADD' : 'REMOVE'}`,
    shouldAdd ? { ...commonFields, ...addOnlyFields } : commonFields,
  );
  return true;
}

/** Removes the reactions with one emoji, or all reactions. */
export function clearReactions(world: World, channelId: string, messageId: string, emojiText?: string): void {
  const message = requireMessage(world, channelId, messageId);
  const emoji = emojiText === undefined ? undefined : parseEmoji(emojiText);
  const remaining = emoji ? message.reactions?.filter((item) => !hasEmoji(item, emoji)) : [];
  storeReactions(world, message, remaining ?? []);
  const data = { channel_id: channelId, message_id: messageId, emoji };
  world.emitEventIfVisible(world.locateChannel(channelId), `MESSAGE_REACTION_REMOVE_${emoji ? 'EMOJI' : 'ALL'}`, data);
}

export function startTyping(world: World, channelId: string, userId: string): void {
  const location = world.locateChannel(channelId);
  const timestamp = Math.floor(world.core.ids.unixMs() / 1000);
  const member = location.state?.members.get(userId);
  world.emitEventIfVisible(location, 'TYPING_START', { channel_id: channelId, user_id: userId, timestamp, member });
}
