// Reads the JSON in a body. The proxy forwards bodies as bytes, and needs their JSON only in a few cases.

/** The JSON that the proxy needs is never larger than this. */
const MAX_JSON_BYTES = 1024 * 1024;
/** Discord accepts at most ten files, so `payload_json` is always among this many parts. */
const MAX_PARTS = 16;
const MAX_PART_HEADER_BYTES = 1_024;
const END_OF_HEADERS = '\r\n\r\n';
/** Captures the boundary, which is the text between the parts, from a multipart `Content-Type`. */
const MULTIPART_BOUNDARY = /^multipart\/.*?boundary="?([^";]{1,70})/i;
const PAYLOAD_PART_NAME = /;\s*name="?payload_json\b/;

export type JsonFields = Readonly<Record<string, unknown>>;

/** The fields of a JSON object. Any other input gives an empty object. */
export function parseJsonFields(bytes: Buffer | undefined): JsonFields {
  if (!bytes || bytes.length > MAX_JSON_BYTES) return {};
  try {
    const value: unknown = JSON.parse(bytes.toString());
    return typeof value === 'object' && value !== null ? (value as JsonFields) : {};
  } catch {
    // A body does not have to be JSON. It is forwarded unchanged, and its receiver reports any problem with it.
    return {};
  }
}

/**
 * The JSON of a request: the whole body, or the `payload_json` part of a multipart body.
 * https://discord.com/developers/docs/reference#uploading-files
 */
export function parsePayload(body: Buffer | undefined, contentType = ''): JsonFields {
  const boundary = MULTIPART_BOUNDARY.exec(contentType)?.[1];
  if (!body || boundary === undefined) return parseJsonFields(body);
  const delimiter = `\r\n--${boundary}`;
  let partStart = 0;
  for (let partIndex = 0; partStart !== -1 && partIndex < MAX_PARTS; partIndex++) {
    const headersEnd = body.indexOf(END_OF_HEADERS, partStart);
    if (headersEnd === -1) break;
    const partEnd = body.indexOf(delimiter, headersEnd);
    const headers = body.toString('latin1', partStart, Math.min(headersEnd, partStart + MAX_PART_HEADER_BYTES));
    if (PAYLOAD_PART_NAME.test(headers) && partEnd !== -1) {
      return parseJsonFields(body.subarray(headersEnd + END_OF_HEADERS.length, partEnd));
    }
    partStart = partEnd;
  }
  return {};
}
