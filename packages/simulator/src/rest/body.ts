import type { Core, Json } from '../core.ts';
import type { UploadedFile } from '../records/feed.ts';
import { ApiError, invalidFormBody } from './errors.ts';

export interface Body {
  readonly body: unknown;
  readonly files: readonly UploadedFile[];
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // Discord's response does not say where the JSON is invalid, so the parser's message is not passed on.
    throw new ApiError(400, 50109, 'The request body contains invalid JSON.');
  }
}

async function parseMultipart(core: Core, contentType: string, bytes: Buffer): Promise<Body> {
  const form = await new Response(bytes, { headers: { 'content-type': contentType } }).formData().catch(() => {
    // The client gets an error in Discord's format, which has no field for the parser's message.
    throw invalidFormBody({ path: [], message: 'The multipart body does not match its boundary.' });
  });
  const fields: Json = {};
  const files: UploadedFile[] = [];
  for (const [field, part] of form) {
    if (typeof part === 'string') fields[field] = part;
    else if (field === 'payload_json') fields[field] = await part.text();
    else if (part.size > core.settings.maxFileBytes) throw new ApiError(413, 40005, 'Request entity too large');
    else files.push({ field, name: part.name, contentType: part.type, bytes: Buffer.from(await part.arrayBuffer()) });
  }
  return { body: typeof fields.payload_json === 'string' ? parseJson(fields.payload_json) : fields, files };
}

/**
 * Parses a request body by its Content-Type: JSON, multipart with files, or a URL-encoded form.
 * @see https://discord.com/developers/docs/reference#uploading-files
 */
export function parseBody(core: Core, contentType: string, bytes: Buffer): Body | Promise<Body> {
  if (bytes.length === 0) return { body: undefined, files: [] };
  const type = contentType.split(';')[0]?.trim().toLowerCase();
  if (type === 'application/json') return { body: parseJson(bytes.toString()), files: [] };
  if (type === 'multipart/form-data') return parseMultipart(core, contentType, bytes);
  if (type === 'application/x-www-form-urlencoded') {
    return { body: Object.fromEntries(new URLSearchParams(bytes.toString())), files: [] };
  }
  core.violations.add('content-type', `a body of type "${contentType}"`);
  throw invalidFormBody({ path: [], message: 'Expected a JSON, multipart or form Content-Type.' });
}
