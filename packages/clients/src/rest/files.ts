// Reads the files of a request: https://discord.com/developers/docs/reference#uploading-files

type Bytes = Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array | string>;

interface FileInfo {
  /** The file name. An embed can show the file with the URL `attachment://<name>`. */
  readonly name: string;
  /** Alternative text for screen readers. */
  readonly description?: string | undefined;
}

/** A file whose content has been read. */
export interface Upload extends FileInfo {
  readonly blob: Blob;
}

/** The `AttachmentBuilder` of discord.js. */
interface AttachmentBuilder {
  readonly attachment: unknown;
  readonly name: string | null;
  toJSON(): unknown;
}

/** A file to upload, as `{ name, data }`, as a `File`, or in the form that Discordeno or discord.js takes. */
export type UploadFile =
  | (FileInfo & ({ readonly data: string | Bytes } | { readonly blob: Blob } | { readonly attachment: Bytes }))
  | (Blob & FileInfo)
  | AttachmentBuilder;

/** No guild accepts a larger file, so an endless stream is stopped here. */
const MAX_STREAM_BYTES = 512 * 1024 * 1024;
const EXAMPLE = "{ name: 'a.png', data: await readFile(path) }";

/** Reads a stream into memory, and throws as soon as it is longer than `maxBytes`. */
export async function readStream(stream: AsyncIterable<unknown>, maxBytes: number, label: string): Promise<Blob> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    if (!(bytes instanceof Uint8Array)) throw new TypeError(`${label} is a stream of neither bytes nor text.`);
    size += bytes.length;
    if (size > maxBytes) throw new RangeError(`${label} is larger than ${maxBytes / 1024 / 1024} MiB.`);
    chunks.push(bytes);
  }
  return new Blob(chunks);
}

async function toBlob(content: unknown, label: string): Promise<Blob> {
  if (content instanceof Blob) return content;
  if (typeof content === 'string' || content instanceof ArrayBuffer) return new Blob([content]);
  if (ArrayBuffer.isView(content)) return new Blob([content as Uint8Array]);
  if (typeof content === 'object' && content !== null && Symbol.asyncIterator in content) {
    return readStream(content as AsyncIterable<unknown>, MAX_STREAM_BYTES, label);
  }
  const problem = content instanceof Promise ? 'a promise as its content. Await it' : 'no text, bytes, Blob or stream';
  throw new TypeError(`${label} has ${problem}. A file looks like ${EXAMPLE}.`);
}

async function readFile(file: unknown, index: number): Promise<Upload> {
  const label = `files[${index}]`;
  if (typeof file !== 'object' || file === null) throw new TypeError(`${label} must be an object such as ${EXAMPLE}.`);
  const { name, description, data, blob, attachment } = file as Record<string, unknown>;
  // discord.js reads such a string from the disk or the network. Text from a user could then name the file `.env`.
  if (typeof attachment === 'string') {
    throw new TypeError(`${label}.attachment is a string, and paths and URLs are not opened. Write ${EXAMPLE}.`);
  }
  if (typeof name !== 'string' || name === '') throw new TypeError(`${label} needs a name, as in ${EXAMPLE}.`);
  const content = await toBlob(file instanceof Blob ? file : (data ?? blob ?? attachment), label);
  return { name, blob: content, ...(typeof description === 'string' ? { description } : {}) };
}

/** Reads a list of `UploadFile`s, and refuses anything else. The result can be sent any number of times. */
export async function readFiles(files: unknown): Promise<Upload[]> {
  if (files === undefined || files === null) return [];
  if (!Array.isArray(files)) throw new TypeError(`files must be a list, such as [${EXAMPLE}].`);
  return Promise.all(files.map(readFile));
}

interface MessageJson {
  readonly attachments?: readonly { readonly id?: unknown }[] | null;
  readonly data?: MessageJson;
  readonly message?: MessageJson;
}

/**
 * Lists the uploads in the message's `attachments`, where a description has to be. An edit with that list removes the
 * attachments that it leaves out, so the list is not added unless a description needs it.
 */
export function withAttachments(body: MessageJson | undefined, uploads: readonly Upload[]): MessageJson | undefined {
  // An interaction callback has its message in `data`, and a forum post has it in `message`.
  for (const key of ['data', 'message'] as const) {
    if (body?.[key]) return { ...body, [key]: withAttachments(body[key], uploads) };
  }
  if (!body?.attachments && !uploads.some(({ description }) => description)) return body;
  const listed = body?.attachments ?? [];
  const unlisted = uploads
    .map(({ name, description }, id) => ({ id, filename: name, description }))
    .filter(({ id }) => !listed.some((attachment) => String(attachment.id) === String(id)));
  return { ...body, attachments: [...listed, ...unlisted] };
}
