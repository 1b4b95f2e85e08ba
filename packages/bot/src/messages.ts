import type { RestClient } from '@shardyard/clients/rest';
import { isSnowflake } from '@shardyard/protocol';
import type { APIMessage, RESTPostAPIChannelMessageJSONBody } from 'discord-api-types/v10';

export interface MessageFile {
  /** An embed shows the file with `attachment://<name>`. */
  readonly name: string;
  readonly data: string | Uint8Array | Blob;
  /** Alternative text. */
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

/** A message that answers an interaction. Only the person who asked sees an `ephemeral` one. */
export type Reply = string | (Exclude<Message, string> & { readonly ephemeral?: boolean });

export interface Outgoing {
  readonly body: RESTPostAPIChannelMessageJSONBody;
  readonly files: { name: string; blob: Blob }[] | undefined;
}

export function toOutgoing(message: Reply): Outgoing {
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

/** The message's own fields win over the defaults. */
export async function postMessage(
  rest: RestClient,
  channelId: string,
  message: Message,
  defaults: RESTPostAPIChannelMessageJSONBody,
): Promise<APIMessage> {
  // The id may come from a user, and becomes part of a path.
  if (!isSnowflake(channelId)) throw new TypeError('A channel id must be a string of digits.');
  if (typeof message === 'object' && (message as Exclude<Reply, string> | null)?.ephemeral) {
    throw new TypeError('Only the reply to an interaction can be ephemeral. This message was not sent.');
  }
  const { body, files } = toOutgoing(message);
  return rest.makeRequest('POST', `/channels/${channelId}/messages`, { body: { ...defaults, ...body }, files });
}
