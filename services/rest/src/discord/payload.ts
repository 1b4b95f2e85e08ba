/** Bodies are forwarded as bytes. Only a few routes look inside, and none of their JSON is larger than this. */
const MAX_JSON_BYTES = 1024 * 1024;

export type Fields = Readonly<Record<string, unknown>>;

/** The fields of a JSON object. Anything else has none. */
export function readFields(bytes: Buffer | undefined): Fields {
  if (!bytes || bytes.length > MAX_JSON_BYTES) return {};
  try {
    const value: unknown = JSON.parse(bytes.toString());
    return typeof value === 'object' && value !== null ? (value as Fields) : {};
  } catch {
    return {};
  }
}

/** The JSON of a request: its body, or the `payload_json` part of a multipart one. */
export function readPayload(body: Buffer | undefined, contentType = ''): Fields {
  const boundary = /^multipart\/.*?boundary="?([^";]{1,70})/i.exec(contentType)?.[1];
  if (!body || boundary === undefined) return readFields(body);
  const delimiter = `\r\n--${boundary}`;
  // Discord takes ten files at most.
  for (let partAt = 0, parts = 0; partAt !== -1 && parts < 16; parts++) {
    const contentAt = body.indexOf('\r\n\r\n', partAt);
    if (contentAt === -1) break;
    const endAt = body.indexOf(delimiter, contentAt);
    const head = body.toString('latin1', partAt, Math.min(contentAt, partAt + 1_024));
    if (/;\s*name="?payload_json\b/.test(head) && endAt !== -1) return readFields(body.subarray(contentAt + 4, endAt));
    partAt = endAt;
  }
  return {};
}
