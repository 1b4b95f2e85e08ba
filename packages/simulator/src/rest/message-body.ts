import { type APIAllowedMentions, type APIAttachment, type APIMessage, MessageFlags } from 'discord-api-types/v10';
import { z } from 'zod';
import type { Core } from '../core.ts';
import type { UploadedFile } from '../records/feed.ts';
import type { MessageDraft } from '../world/messages.ts';
import { messageComponentProblems } from './component-rules.ts';
import { ApiError, type FieldError, invalidFormBody, validate } from './errors.ts';

/** A schema for a string with a length limit. Discord counts Unicode characters, not UTF-16 code units. */
export function textSchema(min: number, max: number): z.ZodType<string> {
  return z.string().superRefine((value, options) => {
    if (value.length > max && [...value].length > max) {
      options.addIssue({
        code: 'too_big',
        origin: 'string',
        maximum: max,
        message: `Must be ${max} or fewer in length.`,
      });
    } else if (value.length < min) options.addIssue(`Must be between ${min} and ${max} in length.`);
  });
}

const id = z.union([z.string().regex(/^\d{1,20}$/), z.int()]).transform(String);
/**
 * An embed, with Discord's limits on its fields.
 * @see https://discord.com/developers/docs/resources/message#embed-object
 */
const embed = z.looseObject({
  title: textSchema(0, 256).nullish(),
  description: textSchema(0, 4096).nullish(),
  color: z.int().min(0).max(0xffffff).nullish(),
  fields: z
    .array(z.looseObject({ name: textSchema(0, 256), value: textSchema(0, 1024) }))
    .max(25)
    .nullish(),
  footer: z.looseObject({ text: textSchema(0, 2048) }).nullish(),
  author: z.looseObject({ name: textSchema(0, 256) }).nullish(),
});
const schema = z.object({
  content: textSchema(0, 2000).nullish(),
  nonce: z.union([z.int(), textSchema(0, 25)]).nullish(),
  enforce_nonce: z.boolean().nullish(),
  tts: z.boolean().nullish(),
  flags: z.int().nullish(),
  embeds: z.array(embed).max(10).nullish(),
  components: z.array(z.looseObject({})).nullish(),
  sticker_ids: z.array(id).max(3).nullish(),
  poll: z.looseObject({}).nullish(),
  attachments: z.array(z.looseObject({ id })).max(10).nullish(),
  message_reference: z.object({ message_id: id, fail_if_not_exists: z.boolean().nullish() }).nullish(),
  allowed_mentions: z
    .object({
      parse: z.array(z.enum(['users', 'roles', 'everyone'])).nullish(),
      users: z.array(id).max(100).nullish(),
      roles: z.array(id).max(100).nullish(),
      replied_user: z.boolean().nullish(),
    })
    .nullish(),
});
type Fields = z.infer<typeof schema>;

export interface MessageBody extends MessageDraft {
  readonly enforceNonce: boolean;
  readonly reference: { message_id: string; fail_if_not_exists?: boolean | null } | undefined;
}

export interface MessageBodyOptions {
  readonly files: readonly UploadedFile[];
  /** For an edit, the message before the edit. */
  readonly before?: APIMessage;
  readonly defaultMentions?: APIAllowedMentions;
  readonly mayBeEphemeral?: boolean;
  /** The path of the message in the request body, for errors. */
  readonly path?: string[];
}

function* problemsOf(body: Fields, isComponentsV2: boolean): Iterable<FieldError> {
  const texts = (body.embeds ?? []).flatMap((item) => [
    ...[item.title, item.description, item.footer?.text, item.author?.name],
    ...(item.fields ?? []).flatMap(({ name, value }) => [name, value]),
  ]);
  if ([...texts.join('')].length > 6000) yield { path: ['embeds'], message: 'Embed size exceeds 6000.' };
  for (const kind of ['users', 'roles'] as const) {
    if (body.allowed_mentions?.parse?.includes(kind) && body.allowed_mentions[kind]?.length) {
      yield { path: ['allowed_mentions'], message: `parse:["${kind}"] and ${kind}: [ids...] are mutually exclusive.` };
    }
  }
  if (body.components) yield* messageComponentProblems(body.components, isComponentsV2);
  if (isComponentsV2 && (body.content || body.embeds?.length || body.sticker_ids?.length || body.poll)) {
    yield { path: ['flags'], message: 'IS_COMPONENTS_V2 allows no content, embeds, stickers or poll.' };
  }
}

/**
 * Returns the attachments that the message will have: the earlier ones that the body keeps, and the uploads.
 * @see https://discord.com/developers/docs/reference#uploading-files
 */
function attachmentsOf(core: Core, body: Fields, { files, before, path = [] }: MessageBodyOptions): APIAttachment[] {
  // The body refers to the upload `files[0]` by the attachment id "0".
  const fileIndex = (file: UploadedFile): string | undefined => /\d+/.exec(file.field)?.[0];
  const earlierAttachments = before?.attachments ?? [];
  const listedIds = body.attachments?.map((item) => item.id);
  const unknownIndex = listedIds?.findIndex(
    (item) => !files.some((file) => fileIndex(file) === item) && !earlierAttachments.some((a) => a.id === item),
  );
  if (unknownIndex !== undefined && unknownIndex !== -1) {
    throw invalidFormBody({ path: [...path, 'attachments', unknownIndex], message: 'Attachment data not found' });
  }
  const uploaded = files.map((file) => {
    const described = body.attachments?.find((item) => item.id === fileIndex(file));
    const { filename, ...fileFields } = core.attachments.add(file);
    return { filename, ...described, ...fileFields };
  });
  const all = [
    ...earlierAttachments.filter((item) => body.attachments === undefined || listedIds?.includes(item.id)),
    ...uploaded,
  ];
  if (all.length > 10) throw new ApiError(400, 30015, 'Maximum number of attachments in a message reached (10)');
  return all;
}

/**
 * Validates the body of a request that creates or edits a message, on any route, and returns the fields that it sets.
 * @see https://discord.com/developers/docs/resources/message#create-message
 */
export function parseMessageBody(core: Core, raw: unknown, options: MessageBodyOptions): MessageBody {
  const { before, path = [] } = options;
  const body = validate(schema, raw ?? {}, path);
  const { Ephemeral, IsComponentsV2, Loading } = MessageFlags;
  const ignoredFlags = options.mayBeEphemeral ? Loading : Loading | Ephemeral;
  const requestedFlags = (body.flags ?? before?.flags ?? 0) & ~ignoredFlags;
  // An edit cannot remove these two flags.
  const flags = requestedFlags | ((before?.flags ?? 0) & (Ephemeral | IsComponentsV2));
  const problems = [...problemsOf(body, (flags & IsComponentsV2) !== 0)];
  if (problems.length > 0) {
    throw invalidFormBody(...problems.map((item) => ({ ...item, path: [...path, ...item.path] })));
  }

  const fields: Record<string, unknown> = { flags, attachments: attachmentsOf(core, body, options) };
  if (body.content !== undefined) fields.content = body.content?.trim() ?? '';
  if (body.embeds !== undefined) fields.embeds = (body.embeds ?? []).map((item) => ({ type: 'rich', ...item }));
  if (body.components !== undefined) fields.components = body.components ?? [];
  if (body.sticker_ids) fields.sticker_items = body.sticker_ids.map((item) => ({ id: item, name: '', format_type: 1 }));
  for (const key of ['nonce', 'tts', 'poll'] as const) if (!before && body[key] != null) fields[key] = body[key];

  const { content, poll, embeds, components, attachments, sticker_items } = { ...before, ...fields };
  if (!content && !poll && ![embeds, components, attachments, sticker_items].some((list) => list?.length)) {
    throw new ApiError(400, 50006, 'Cannot send an empty message');
  }
  // Replacing the loading message of a deferred response does not count as an edit.
  if (before && !((before.flags ?? 0) & Loading)) fields.edited_timestamp = core.ids.timestamp();
  return {
    fields,
    files: options.files,
    allowedMentions: (body.allowed_mentions as APIAllowedMentions | null | undefined) ?? options.defaultMentions,
    enforceNonce: body.enforce_nonce === true,
    reference: body.message_reference ?? undefined,
  };
}
