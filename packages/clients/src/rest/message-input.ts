import type { AllowedMentions, BigString, Camelize, DiscordEmbed, MessageComponent } from '@discordeno/types';
import { type APIEmbed, type APIMessageTopLevelComponent, MessageFlags } from 'discord-api-types/v10';
import { distance } from 'fastest-levenshtein';
import { type Encodable, snakeCase } from './casing.ts';
import type { UploadFile } from './files.ts';

/** A builder of any component. It checks its own fields when it is converted. */
interface ComponentBuilder {
  toJSON(): { readonly type: number };
}

type Component =
  | MessageComponent
  | APIMessageTopLevelComponent
  | Camelize<APIMessageTopLevelComponent>
  | ComponentBuilder
  | { readonly type: 1; readonly components: readonly ComponentBuilder[] };

interface MessageParts {
  embeds?: readonly (Camelize<DiscordEmbed> | Encodable<APIEmbed>)[] | null;
  components?: readonly Component[];
  files?: readonly UploadFile[];
  /** A set of `MessageFlags`. */
  flags?: number | null;
  allowedMentions?: Omit<AllowedMentions, 'parse' | 'roles' | 'users'> & {
    parse?: readonly `${NonNullable<AllowedMentions['parse']>[number]}`[];
    roles?: readonly BigString[];
    users?: readonly BigString[];
  };
}

/** One of Discordeno's message types that also takes builders, Components V2, any file, and ids as strings. */
export type MessageInput<Options> = Omit<Options, keyof MessageParts> & MessageParts;

/** A message for an interaction. If it is `ephemeral`, only the user who started the interaction sees it. */
export type ReplyInput<Options> = MessageInput<Options> & { ephemeral?: boolean };

const FIELDS: readonly string[] = `allowed_mentions applied_tags attachments avatar_url choices components content
  custom_id embeds enforce_nonce ephemeral files flags message_reference nonce poll sticker_ids thread_id thread_name
  title tts username wait`.split(/\s+/);

// `ephemeral` is often more than one letter off, and other libraries have other words for it.
const PRIVACY_NAME =
  /^(?:eph|ehp|epe|efe|emph[ei]|isephe)|meral$|^(?:(?:is)?private|hidden|secret|invisible|whisper)$/i;

/** Whether a field with this name is probably meant to hide a message. */
export const suggestsPrivacy = (name: string): boolean => PRIVACY_NAME.test(name.replaceAll('_', ''));

/** Discord ignores a field that it does not know. A slip in `ephemeral` would then make a private message public. */
function refuseNearMisses(message: object): void {
  // A received message can be sent on. Its own fields, such as `thread`, are not slips.
  if ('id' in message) return;
  for (const [key, value] of Object.entries(message)) {
    const name = snakeCase(key).toLowerCase();
    if (value === undefined || FIELDS.includes(snakeCase(key))) continue;
    const isNear = (field: string): boolean => distance(name, field) <= Math.min(3, field.length / 3);
    const meant = suggestsPrivacy(key) ? 'ephemeral' : FIELDS.find(isNear);
    if (meant) throw new TypeError(`A message has no field "${key}". Did you mean "${meant}"? Nothing was sent.`);
  }
}

export interface MessageRequest {
  readonly body: Record<string, unknown>;
  readonly files: readonly UploadFile[] | undefined;
}

/** What a request does with its message. Discord hides only a `reply`: a new message that answers an interaction. */
export type MessageUse = 'post' | 'reply' | 'edit';

/** Splits a message into its JSON and its files. */
export function toMessageRequest(message: unknown, use: MessageUse): MessageRequest {
  if (typeof message === 'string') return { body: { content: message }, files: undefined };
  if (typeof message !== 'object' || message === null || Array.isArray(message)) {
    throw new TypeError('A message must be a string or an object such as { content }.');
  }
  const fields = 'toJSON' in message && typeof message.toJSON === 'function' ? message.toJSON() : message;
  refuseNearMisses(fields);
  const { files, ephemeral, ...body } = fields as ReplyInput<object>;
  // An edit may repeat the flags of the message that it changes.
  const hasEphemeralFlag = use !== 'edit' && (Number(body.flags) & MessageFlags.Ephemeral) !== 0;
  if (!ephemeral && !hasEphemeralFlag) return { body, files };
  if (use !== 'reply') {
    throw new TypeError('Only a new response or follow-up to an interaction can be ephemeral. Nothing was sent.');
  }
  return { body: { ...body, flags: Number(body.flags ?? 0) | MessageFlags.Ephemeral }, files };
}
