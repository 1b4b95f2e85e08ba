// Generators of malformed input for fuzz.test.ts.
import fc from 'fast-check';

/** For a longer run: FUZZ_RUNS=20000 FUZZ_SEED=7 npm test -- tests/fuzz */
const SAMPLE_OPTIONS = { numRuns: Number(process.env.FUZZ_RUNS ?? 100), seed: Number(process.env.FUZZ_SEED ?? 1) };

export const sample = (arbitrary, multiplier = 1) =>
  fc.sample(arbitrary, { ...SAMPLE_OPTIONS, numRuns: SAMPLE_OPTIONS.numRuns * multiplier });

const oddValue = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(null, '', '0', '-1', '9'.repeat(20), '9'.repeat(40), '{1}', '__proto__', 1e308, -1, [], [null], {}),
);

/** Lists every property at any depth, as `[parent, key]`. */
const propertiesIn = (value) =>
  typeof value === 'object' && value !== null
    ? Object.keys(value).flatMap((key) => [[value, key], ...propertiesIn(value[key])])
    : [];

/** One of the real payloads, with a few values replaced or removed. */
export const damaged = (payloads) =>
  fc
    .tuple(
      fc.constantFrom(...payloads),
      fc.array(fc.tuple(fc.nat(), fc.option(oddValue, { nil: undefined })), { maxLength: 3 }),
    )
    .map(([{ t, d }, edits]) => {
      const root = { d: JSON.parse(d) };
      for (const [at, value] of edits) {
        const properties = propertiesIn(root);
        const [parent, key] = properties[at % properties.length];
        parent[key] = structuredClone(value);
      }
      return { t, d: JSON.stringify(root.d) ?? 'null' };
    });

export const oddText = fc.oneof(
  fc.constantFrom(
    '',
    '0',
    '-1',
    '1e999',
    'NaN',
    '0.0001',
    '1,2',
    ' 5',
    '0x10',
    'true',
    '%',
    '%ff',
    '..',
    '%2e%2e',
    '@me',
  ),
  fc.string({ maxLength: 12 }),
  fc.bigInt(0n, 2n ** 70n).map(String),
);

/** A WebSocket frame for the gateway, which may not be a valid payload. */
export const oddFrame = fc.oneof(
  fc
    .record(
      { op: fc.oneof(fc.constantFrom(0, 1, 7, 10, 11), oddValue), d: oddValue, t: oddValue },
      { requiredKeys: [] },
    )
    .map((frame) => JSON.stringify(frame)),
  fc.string({ unit: 'binary' }),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
);

const word = fc.constantFrom(
  ...'api v10 v9 channels guilds messages webhooks interactions reactions callback 1'.split(' '),
);
const headerName = fc.constantFrom(
  ...'bot_id x-proxy-priority x-proxy-max-wait-ms content-type content-encoding expect upgrade connection te'.split(
    ' ',
  ),
);

/** The text of a request, which may not be valid HTTP. */
export const oddRequest = (secret) =>
  fc
    .record({
      method: fc.constantFrom('GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'TRACE', 'CONNECT'),
      start: fc.constantFrom('/api/v10/', '/api/v10/', '/', '//', '/?shard=', '*'),
      parts: fc.array(fc.oneof(word, word, oddText), { maxLength: 6 }),
      headers: fc.array(fc.tuple(headerName, oddText), { maxLength: 2 }),
      body: fc.oneof(fc.json({ maxDepth: 2 }), fc.string()),
    })
    .map(({ method, start, parts, headers, body }) =>
      [
        `${method} ${start}${parts.join('/')} HTTP/1.1`,
        'Host: proxy',
        `Authorization: ${secret}`,
        `Content-Length: ${Buffer.byteLength(body)}`,
        ...headers.map((pair) => pair.join(': ')),
        '',
        body,
      ].join('\r\n'),
    );

const limitHeaders = ['limit', 'remaining', 'reset', 'reset-after', 'bucket', 'scope'].map(
  (name) => `x-ratelimit-${name}`,
);

/** A response for the proxy, with any text in its rate-limit headers. */
export const oddReply = fc.record({
  status: fc.constantFrom(200, 204, 304, 400, 404, 418),
  headers: fc.dictionary(fc.constantFrom(...limitHeaders, 'retry-after', 'date', 'content-encoding'), oddText),
  body: fc.oneof(fc.json({ maxDepth: 2 }), fc.string()),
});
