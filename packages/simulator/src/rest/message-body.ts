import { type APIAllowedMentions, type APIAttachment, type APIMessage, MessageFlags } from 'discord-api-types/v10';
import { z } from 'zod';
import type { Core } from '../core.ts';
import type { UploadedFile } from '../records/feed.ts';
import type { Draft } from '../world/messages.ts';
import { messageComponentProblems } from './component-rules.ts';
import { checked, invalidForm, type Problem, Refusal } from './errors.ts';

/** A schema for a string with a length limit. Discord counts Unicode characters, not UTF-16 code units. */
export function text(least: number, most: number): z.ZodType<string> {
  return z.string().superRefine((value, context) => {
    if (value.length > most && [...value].length > most) {
      context.addIssue({
        code: 'too_big',
        origin: 'string',
        maximum: most,
        message: `Must be ${most} or fewer in length.`,
      });
    } else if (value.length < least) context.addIssue(`Must be between ${least} and ${most} in length.`);
  });
}

const id = z.union([z.string().regex(/^\d{1,20}$/), z.int()]).transform(String);
/**
 * An embed, with Discord's limits on its fields.
 * @see https://discord.com/developers/docs/resources/message#embed-object
 */
const embed = z.looseObject({
  title: text(0, 256).nullish(),
  description: text(0, 4096).nullish(),
  color: z.int().min(0).max(0xffffff).nullish(),
  fields: z
    .array(z.looseObject({ name: text(0, 256), value: text(0, 1024) }))
    .max(25)
    .nullish(),
  footer: z.looseObject({ text: text(0, 2048) }).nullish(),
  author: z.looseObject({ name: text(0, 256) }).nullish(),
});
const schema = z.object({
  content: text(0, 2000).nullish(),
  nonce: z.union([z.int(), text(0, 25)]).nullish(),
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

export interface MessageBody extends Draft {
  readonly enforceNonce: boolean;
  readonly reference: { message_id: string; fail_if_not_exists?: boolean | null } | undefined;
}

export interface MessageContext {
  readonly files: readonly UploadedFile[];
  /** For an edit, the message before the edit. */
  readonly before?: APIMessage;
  readonly defaultMentions?: APIAllowedMentions;
  readonly mayBeEphemeral?: boolean;
  /** The path of the message in the request body, for errors. */
  readonly path?: string[];
}

function* problemsOf(body: Fields, version2: boolean): Iterable<Problem> {
  const texts = (body.embeds ?? []).flatMap((one) => [
    ...[one.title, one.description, one.footer?.text, one.author?.name],
    ...(one.fields ?? []).flatMap(({ name, value }) => [name, value]),
  ]);
  if ([...texts.join('')].length > 6000) yield { path: ['embeds'], message: 'Embed size exceeds 6000.' };
  for (const kind of ['users', 'roles'] as const) {
    if (body.allowed_mentions?.parse?.includes(kind) && body.allowed_mentions[kind]?.length) {
      yield { path: ['allowed_mentions'], message: `parse:["${kind}"] and ${kind}: [ids...] are mutually exclusive.` };
    }
  }
  if (body.components) yield* messageComponentProblems(body.components, version2);
  if (version2 && (body.content || body.embeds?.length || body.sticker_ids?.length || body.poll)) {
    yield { path: ['flags'], message: 'IS_COMPONENTS_V2 allows no content, embeds, stickers or poll.' };
  }
}

/**
 * Returns the attachments that the message will have: the earlier ones that the body keeps, and the uploads.
 * @see https://discord.com/developers/docs/reference#uploading-files
 */
function attachmentsOf(core: Core, body: Fields, { files, before, path = [] }: MessageContext): APIAttachment[] {
  const slot = (file: UploadedFile): string | undefined => /\d+/.exec(file.field)?.[0];
  const old = before?.attachments ?? [];
  const listed = body.attachments?.map((one) => one.id);
  const stray = listed?.findIndex((one) => !files.some((file) => slot(file) === one) && !old.some((a) => a.id === one));
  if (stray !== undefined && stray !== -1) {
    throw invalidForm({ path: [...path, 'attachments', stray], message: 'Attachment data not found' });
  }
  const uploaded = files.map((file) => {
    const described = body.attachments?.find((one) => one.id === slot(file));
    const fresh = core.ids.next();
    const url = `https://cdn.invalid/attachments/${fresh}/${encodeURIComponent(file.name)}`;
    const facts = { id: fresh, size: file.bytes.length, content_type: file.contentType, url, proxy_url: url };
    return { filename: file.name, ...described, ...facts };
  });
  const all = [...old.filter((one) => body.attachments === undefined || listed?.includes(one.id)), ...uploaded];
  if (all.length > 10) throw new Refusal(400, 30015, 'Maximum number of attachments in a message reached (10)');
  return all;
}

/**
 * Validates the body of a request that creates or edits a message, on any route, and returns the fields that it sets.
 * @see https://discord.com/developers/docs/resources/message#create-message
 */
export function readMessage(core: Core, raw: unknown, context: MessageContext): MessageBody {
  const { before, path = [] } = context;
  const body = checked(schema, raw ?? {}, path);
  const { Ephemeral, IsComponentsV2, Loading } = MessageFlags;
  const asked = (body.flags ?? before?.flags ?? 0) & ~Loading & ~(context.mayBeEphemeral ? 0 : Ephemeral);
  const flags = asked | ((before?.flags ?? 0) & (Ephemeral | IsComponentsV2));
  const problems = [...problemsOf(body, (flags & IsComponentsV2) !== 0)];
  if (problems.length > 0) throw invalidForm(...problems.map((one) => ({ ...one, path: [...path, ...one.path] })));

  const fields: Record<string, unknown> = { flags, attachments: attachmentsOf(core, body, context) };
  if (body.content !== undefined) fields.content = body.content?.trim() ?? '';
  if (body.embeds !== undefined) fields.embeds = (body.embeds ?? []).map((one) => ({ type: 'rich', ...one }));
  if (body.components !== undefined) fields.components = body.components ?? [];
  if (body.sticker_ids) fields.sticker_items = body.sticker_ids.map((one) => ({ id: one, name: '', format_type: 1 }));
  for (const key of ['nonce', 'tts', 'poll'] as const) if (!before && body[key] != null) fields[key] = body[key];

  const { content, poll, embeds, components, attachments, sticker_items } = { ...before, ...fields };
  if (!content && !poll && ![embeds, components, attachments, sticker_items].some((list) => list?.length)) {
    throw new Refusal(400, 50006, 'Cannot send an empty message');
  }
  if (before && !((before.flags ?? 0) & Loading)) fields.edited_timestamp = core.ids.timestamp();
  return {
    fields,
    files: context.files,
    allowedMentions: (body.allowed_mentions as APIAllowedMentions | null | undefined) ?? context.defaultMentions,
    enforceNonce: body.enforce_nonce === true,
    reference: body.message_reference ?? undefined,
  };
}
