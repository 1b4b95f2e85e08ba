import type { RestClient } from '@shardyard/clients/rest';
import { isSnowflake } from '@shardyard/protocol';
import type { APIMessage, RESTPostAPIChannelMessageJSONBody } from 'discord-api-types/v10';

export interface MessageFile {
  /** The file name. An embed can show the file with the URL `attachment://<name>`. */
  readonly name: string;
  readonly data: string | Uint8Array | Blob;
  /** Alternative text for screen readers. */
  readonly description?: string;
}

/**
 * Text, or a message with Discord's own fields. It pings nobody unless it sets `allowed_mentions`.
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

/** A message in the form that the REST client sends. */
export interface OutgoingMessage {
  readonly body: RESTPostAPIChannelMessageJSONBody;
  readonly files: { name: string; blob: Blob }[] | undefined;
}

/** Converts a module's message for the REST client. Mentions are off unless the message allows them. */
export function toOutgoingMessage(message: Reply): OutgoingMessage {
  if (typeof message !== 'string' && (typeof message !== 'object' || message === null)) {
    throw new TypeError(`A message must be a string or an object such as { content }, but it is ${String(message)}.`);
  }
  const { files = [], ephemeral: _, ...fields } = typeof message === 'string' ? { content: message } : message;
  const body = { ...fields, allowed_mentions: fields.allowed_mentions ?? { parse: [] } };
  if (files.length === 0) return { body, files: undefined };
  const uploads = files.map(({ name, description }, id) => ({ id, filename: name, description }));
  return {
    body: { ...body, attachments: [...(fields.attachments ?? []), ...uploads] },
    files: files.map(({ name, data }) => ({ name, blob: data instanceof Blob ? data : new Blob([data]) })),
  };
}

/** Posts a message in a channel. The message's own fields override the `defaults`. */
export async function postMessage(
  rest: RestClient,
  channelId: string,
  message: Message,
  defaults: RESTPostAPIChannelMessageJSONBody,
): Promise<APIMessage> {
  // The id may come from a Discord user and becomes part of a URL path, so it must be checked.
  if (!isSnowflake(channelId)) throw new TypeError('A channel id must be a string of digits.');
  if (typeof message === 'object' && (message as Exclude<Reply, string> | null)?.ephemeral) {
    throw new TypeError('Only the reply to an interaction can be ephemeral. This message was not sent.');
  }
  const { body, files } = toOutgoingMessage(message);
  return rest.makeRequest('POST', `/channels/${channelId}/messages`, { body: { ...defaults, ...body }, files });
}
