import { isRestResult, type UploadFile } from '@shardyard/clients/rest';
import { MessageFlags, type RESTPostAPIChannelMessageJSONBody } from 'discord-api-types/v10';
import { refuseNearMiss } from './near-misses.ts';

/** A message in the form that the REST client sends. */
export interface OutgoingMessage {
  /** Its flags never include `Ephemeral`. */
  readonly body: RESTPostAPIChannelMessageJSONBody;
  readonly files: readonly UploadFile[] | undefined;
  /** What the message asks for, with its `ephemeral` field or its flags. */
  readonly ephemeral: boolean | undefined;
}

const FIELDS = new Set([
  ...['content', 'embeds', 'components', 'files', 'attachments', 'sticker_ids', 'poll', 'shared_client_theme'],
  ...['ephemeral', 'flags', 'tts', 'allowed_mentions', 'message_reference', 'nonce', 'enforce_nonce'],
]);
const CAPITAL_LETTER = /[A-Z]/g;
/** Matches a mention. The groups are `&` for a role, and the id. */
const MENTION = /<@(?:!|(&))?(\d+)>|@everyone|@here/g;

/** Whether the value is a message that Discord already has: as Discord sends it, or in the camelCase of `rest`. */
const isPostedMessage = (value: object): boolean =>
  'id' in value && ('channel_id' in value || ('channelId' in value && 'author' in value));

/**
 * Whether a handler returned the result of its own request, as in `return reply('hi')` or `return rest.sendMessage(…)`.
 * That is no reply. Sending it would repeat the message, perhaps to other people.
 */
export function isResultOfRequest(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (isRestResult(value) || isPostedMessage(value)) return true;
  return Array.isArray(value) && value.some(isResultOfRequest);
}

/** Also reads the forms of discord.js: a flag's name, a list, or a bit field. */
function toFlagBits(flags: unknown): number {
  if (flags === undefined || flags === null) return 0;
  if (Array.isArray(flags)) return flags.reduce((bits: number, flag) => bits | toFlagBits(flag), 0);
  const named: unknown = typeof flags === 'string' && MessageFlags[flags as keyof typeof MessageFlags];
  const bits = typeof named === 'number' ? named : Number(flags);
  if (Number.isInteger(bits)) return bits;
  throw new TypeError(`A message's flags cannot be ${String(flags)}. Use MessageFlags of discord-api-types.`);
}

/** Returns the message's fields under Discord's names. It throws if one is misspelt. */
function readFields(message: object): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  const unknownNames: string[] = [];
  let knownCount = 0;
  for (const [name, value] of Object.entries(message)) {
    if (value === undefined) continue;
    const field = FIELDS.has(name) ? name : name.replace(CAPITAL_LETTER, (letter) => `_${letter.toLowerCase()}`);
    if (!FIELDS.has(field)) {
      unknownNames.push(name);
      fields[name] = value;
      continue;
    }
    knownCount++;
    // If a message has both spellings, Discord's own counts.
    if (field === name || !(field in fields)) fields[field] = value;
  }
  for (const name of unknownNames) refuseNearMiss(name, fields);
  if (knownCount === 0 && unknownNames.length > 0) {
    const names = unknownNames.slice(0, 5).join(', ');
    throw new TypeError(`A message needs a field such as content, embeds or components, but it has only: ${names}.`);
  }
  return fields;
}

/** Converts a module's message for the REST client. Mentions are off unless the message allows them. */
export function toOutgoingMessage(message: string | object): OutgoingMessage {
  if (typeof message === 'string') {
    return { body: { content: message, allowed_mentions: { parse: [] } }, files: undefined, ephemeral: undefined };
  }
  if (typeof message !== 'object' || message === null || Array.isArray(message) || message instanceof Promise) {
    const given = Array.isArray(message) ? 'a list' : String(message);
    throw new TypeError(`A message must be a string or an object such as { content }, but it is ${given}.`);
  }
  const { files, ephemeral, flags, ...fields } = readFields(message);
  const bits = toFlagBits(flags);
  const hasFiles = Array.isArray(files) ? files.length > 0 : Boolean(files);
  const body = {
    ...fields,
    allowed_mentions: fields.allowed_mentions ?? { parse: [] },
    flags: flags === undefined ? undefined : bits & ~MessageFlags.Ephemeral,
    // With this list, an edit replaces the earlier files. The REST client adds the uploads to it.
    ...(hasFiles && { attachments: fields.attachments ?? [] }),
  };
  return {
    body: body as OutgoingMessage['body'],
    files: hasFiles ? (files as UploadFile[]) : undefined,
    ephemeral: (ephemeral ?? null) === null ? (bits & MessageFlags.Ephemeral) !== 0 || undefined : Boolean(ephemeral),
  };
}

/** Reads the options of `defer` by the rules of a message, so that flags count and a near miss is refused. */
export function requestedPrivacy(options: object): boolean | undefined {
  if (typeof options !== 'object') throw new TypeError('defer takes an object, such as { ephemeral: true }.');
  return toOutgoingMessage({ content: '', ...options }).ephemeral;
}

/** Whether the message mentions someone whom it is allowed to ping. */
export function pingsAnyone({ content, components, allowed_mentions }: OutgoingMessage['body']): boolean {
  const kinds: readonly string[] = allowed_mentions?.parse ?? [];
  const text = `${content ?? ''} ${JSON.stringify(components ?? [])}`;
  return [...text.matchAll(MENTION)].some(([, roleSign, id]) => {
    if (id === undefined) return kinds.includes('everyone');
    const kind = roleSign ? 'roles' : 'users';
    return kinds.includes(kind) || (allowed_mentions?.[kind] ?? []).some((allowed) => String(allowed) === id);
  });
}
