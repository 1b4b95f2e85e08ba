import { type RestClient, readFiles, type UploadFile } from '@shardyard/clients/rest';
import { isSnowflake } from '@shardyard/protocol';
import type { APIAllowedMentions, APIMessage, RESTPostAPIChannelMessageJSONBody } from 'discord-api-types/v10';
import type { NoNearMisses } from './messages/near-misses.ts';
import { toOutgoingMessage } from './messages/outgoing-message.ts';

export interface MessageFile {
  /** The file name. An embed can show the file with the URL `attachment://<name>`. */
  readonly name: string;
  readonly data: string | Uint8Array | Blob;
  /** Alternative text for screen readers. */
  readonly description?: string;
}

/**
 * Text, or a message with Discord's own fields. It pings nobody unless it sets `allowed_mentions`. For a message that
 * holds builders, use `MessageInput`.
 *
 * ```ts
 * await reply('pong');
 * await reply({ content: `Welcome, <@${id}>!`, allowed_mentions: { users: [id] } });
 * await reply({ files: [{ name: 'report.csv', data: csv }] });
 * ```
 */
export type Message = string | (RESTPostAPIChannelMessageJSONBody & { readonly files?: readonly MessageFile[] });

/** A message that answers an interaction. If it is `ephemeral`, only the user who started the interaction sees it. */
export type Reply = string | (Exclude<Message, string> & { readonly ephemeral?: boolean });

/** An object of `@discordjs/builders`. Its JSON is not typed, because it may use another version of Discord's types. */
export interface Builder {
  toJSON(): object;
}

type OrBuilder<Part> = Part extends readonly (infer Item)[]
  ? readonly OrBuilder<Item>[]
  : Part extends object
    ? Part | WithBuilders<Part> | Builder
    : Part;

/** Allows a builder in place of each embed and component, at any depth. */
export type WithBuilders<Fields> = {
  [Name in keyof Fields]: Name extends 'embeds' | 'components' | 'component' | 'accessory' | 'options' | 'items'
    ? OrBuilder<Fields[Name]>
    : Fields[Name];
};

export interface MessageFields extends WithBuilders<RESTPostAPIChannelMessageJSONBody> {
  readonly files?: readonly UploadFile[];
  /** The same as `allowed_mentions`. */
  readonly allowedMentions?: Pick<APIAllowedMentions, 'users' | 'roles'> & {
    readonly parse?: readonly ('users' | 'roles' | 'everyone')[];
    readonly repliedUser?: boolean;
    readonly replied_user?: boolean;
  };
}

/** Anything that can be sent: a `Message`, which may also hold builders, `allowedMentions` and discord.js's files. */
export type MessageInput = string | MessageFields;

/** A `MessageInput` that answers an interaction, and so may be `ephemeral`. */
export type ReplyInput = string | (MessageFields & NoNearMisses & { readonly ephemeral?: boolean });

/** Posts a message in a channel. The message's own fields override the `defaults`. */
export async function postMessage(
  rest: RestClient,
  channelId: string,
  message: MessageInput,
  defaults: RESTPostAPIChannelMessageJSONBody = {},
): Promise<APIMessage> {
  // The id may come from a Discord user and becomes part of a URL path, so it must be checked.
  if (!isSnowflake(channelId)) throw new TypeError('A channel id must be a string of digits.');
  const { body, files, ephemeral } = toOutgoingMessage(message);
  if (ephemeral) throw new TypeError('Only the reply to an interaction can be ephemeral. This message was not sent.');
  const request = { body: { ...defaults, ...body }, files: files && (await readFiles(files)) };
  return rest.makeRequest('POST', `/channels/${channelId}/messages`, request);
}
