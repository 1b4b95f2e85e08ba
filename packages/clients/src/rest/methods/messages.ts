import type * as Discordeno from '@discordeno/types';
import type { BigString, Camelize } from '@discordeno/types';
import type * as Api from 'discord-api-types/v10';
import { type MessageInput, toMessageRequest } from '../message-input.ts';
import { withQuery } from '../query.ts';
import type { Requests } from '../requests.ts';
import type { ThreadInput } from './channels.ts';

type Message = Camelize<Discordeno.DiscordMessage>;
type NewMessage = MessageInput<Omit<Discordeno.CreateMessageOptions, 'messageReference'>> & {
  messageReference?: Partial<Discordeno.CreateMessageOptions['messageReference']>;
};
type ForumPost = ThreadInput &
  Pick<Discordeno.CreateForumPostWithMessage, 'appliedTags'> &
  Pick<NewMessage, 'files'> & { message: MessageInput<Discordeno.CreateForumPostWithMessage['message']> };

export interface MessageMethods {
  /** Posts a message. Unlike a handler's `reply`, it pings whoever it mentions, unless it sets `allowedMentions`. */
  sendMessage: (channelId: BigString, message: string | NewMessage) => Promise<Message>;
  editMessage: (
    channelId: BigString,
    messageId: BigString,
    message: string | MessageInput<Discordeno.EditMessage>,
  ) => Promise<Message>;
  /** Starts a post in a forum or media channel. */
  createForumThread: (
    channelId: BigString,
    post: ForumPost,
    reason?: string,
  ) => Promise<Camelize<Discordeno.DiscordChannel>>;
  /** Deletes any number of messages, 100 in each request. Discord refuses a request with one over two weeks old. */
  deleteMessages: (channelId: BigString, messageIds: readonly BigString[], reason?: string) => Promise<void>;
  /** Gets a page of the users who reacted with an emoji. */
  getReactions: (
    channelId: BigString,
    messageId: BigString,
    emoji: string,
    options?: Partial<Discordeno.GetReactions>,
  ) => Promise<Camelize<Discordeno.DiscordUser>[]>;
  pinMessage: (channelId: BigString, messageId: BigString, reason?: string) => Promise<void>;
  unpinMessage: (channelId: BigString, messageId: BigString, reason?: string) => Promise<void>;
  /** Gets a page of pins, the latest first. For the next page, pass the last `pinnedAt` as `before`. */
  getChannelPins: (
    channelId: BigString,
    options?: Api.RESTGetAPIChannelMessagesPinsQuery,
  ) => Promise<{ items: { pinnedAt: string; message: Message }[]; hasMore: boolean }>;
  /** Searches a guild's messages. While Discord builds its index, the result has `retryAfter` and no `messages`. */
  searchMessages: (
    guildId: BigString,
    query: Camelize<Api.RESTGetAPIGuildMessagesSearchQuery>,
  ) => Promise<Camelize<Api.RESTGetAPIGuildMessagesSearchResult>>;
}

/** https://discord.com/developers/docs/resources/message#bulk-delete-messages */
const MAX_BULK_DELETE = 100;
/** Matches a custom emoji as it is written in a message. The group is the `name:id` that a route takes. */
const EMOJI_MARKUP = /^<a?:(.+)>$/;

export const messageMethods = (rest: Requests): MessageMethods => ({
  sendMessage: async (channelId, message) =>
    rest.post(`/channels/${channelId}/messages`, toMessageRequest(message, 'post')),
  editMessage: async (channelId, messageId, message) =>
    rest.patch(`/channels/${channelId}/messages/${messageId}`, toMessageRequest(message, 'edit')),
  async createForumThread(channelId, { files, message, ...post }, reason) {
    const request = toMessageRequest(message, 'post');
    return rest.post(`/channels/${channelId}/threads`, {
      body: { ...post, message: request.body },
      files: files && request.files ? [...files, ...request.files] : (files ?? request.files),
      reason,
    });
  },
  async deleteMessages(channelId, messageIds, reason) {
    const path = `/channels/${channelId}/messages`;
    // Discord refuses a list with a repeated id, or with only one id.
    const ids = [...new Set(messageIds.map(String))];
    for (let start = 0; start < ids.length; start += MAX_BULK_DELETE) {
      const messages = ids.slice(start, start + MAX_BULK_DELETE);
      if (messages.length === 1) await rest.delete(`${path}/${messages[0]}`, { reason });
      else await rest.post(`${path}/bulk-delete`, { body: { messages }, reason });
    }
  },
  async getReactions(channelId, messageId, emoji, options) {
    const name = encodeURIComponent(emoji.replace(EMOJI_MARKUP, '$1'));
    return rest.get(withQuery(`/channels/${channelId}/messages/${messageId}/reactions/${name}`, options));
  },
  pinMessage: (channelId, messageId, reason) =>
    rest.put(`/channels/${channelId}/messages/pins/${messageId}`, { reason }),
  unpinMessage: (channelId, messageId, reason) =>
    rest.delete(`/channels/${channelId}/messages/pins/${messageId}`, { reason }),
  getChannelPins: (channelId, options) => rest.get(withQuery(`/channels/${channelId}/messages/pins`, options)),
  searchMessages: (guildId, query) => rest.get(withQuery(`/guilds/${guildId}/messages/search`, query)),
});
