import { MAX_JSON_DEPTH } from '@shardyard/protocol';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameError } from '../src/frames/frame-error.ts';
import { Field, FrameScanner } from '../src/frames/frame-scanner.ts';

const scanner = new FrameScanner();

/** Scans the start of a longer buffer, like the decoder's, whose remaining bytes could mislead the scanner. */
function scan(text: string | Buffer) {
  const bytes = Buffer.concat([Buffer.from(text), Buffer.from('","guild_id":"1"}}')]);
  scanner.scan(bytes, Buffer.byteLength(text));
  return scanner;
}

const snowflake = fc.bigInt(0n, 2n ** 64n - 1n).map(String);
const space = fc.constantFrom('', '', ' ', '\n\t', '\r\n ');
const tricky = fc
  .array(fc.constantFrom('"guild_id":"42"', '"', '\\', '\\"', '}', ']', '{', '[', ',', ':', '"t":"READY"', 'é😀'))
  .map((parts) => parts.join(''));
// Keys hold no backslash. After such a key, Node 24's JSON.parse confuses escaped keys, so it could not be the
// reference.
const key = fc.oneof(
  fc.constantFrom(...Object.keys(Field), 'guild_idx', 'D', ''),
  tricky.map((text) => text.replaceAll('\\', '')),
);
const escapeAll = (text: string) =>
  `"${text.replace(/\w/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`)}"`;
const quoted = (text: fc.Arbitrary<string>) =>
  fc
    .tuple(text, fc.nat(5))
    .map(([one, dice]) => (dice === 0 && /^\w+$/.test(one) ? escapeAll(one) : JSON.stringify(one)));
const padded = (text: fc.Arbitrary<string>) => fc.tuple(space, text, space).map((parts) => parts.join(''));
const member = (name: fc.Arbitrary<string>, value: fc.Arbitrary<string>) =>
  fc.tuple(padded(quoted(name)), padded(value)).map((pair) => pair.join(':'));

const { object, value } = fc.letrec<{ object: string; value: string }>((tie) => ({
  object: fc.array(member(key, tie('value')), { maxLength: 6 }).map((members) => `{${members}}`),
  value: fc.oneof(
    { maxDepth: 3 },
    quoted(fc.oneof(snowflake, tricky)),
    fc.constantFrom('null', 'true', '0', '17', '-3', '1e2', '2.5', '2.0', '99999999999999999999'),
    fc.array(padded(tie('value')), { maxLength: 3 }).map((items) => `[${items}]`),
    tie('object'),
  ),
}));

const payload = fc
  .tuple(member(fc.constant('d'), object), fc.array(member(key, value), { maxLength: 6 }), fc.nat(6))
  .map(([d, others, at]) => `{${others.toSpliced(at, 0, d)}}`);

test('agrees with JSON.parse for any key order, spacing, escapes, repeats and text', () => {
  let guilds = 0;
  const property = fc.property(padded(payload), (text) => {
    const parsed = JSON.parse(text);
    const frame = scan(text);
    for (const name of ['op', 's'] as const) {
      const isWhole = Number.isSafeInteger(parsed[name]) && parsed[name] >= 0;
      expect(frame.wholeNumber(Field[name])).toBe(isWhole ? parsed[name] : -1);
    }
    expect([frame.parse(Field.t), frame.parse(Field.d)]).toEqual([parsed.t, parsed.d]);
    for (const name of ['guild_id', 'channel_id', 'user_id', 'id'] as const) {
      const id = parsed.d?.[name];
      const isId = typeof id === 'string' && /^\d{1,20}$/.test(id);
      if (isId) guilds++;
      expect(frame.snowflakeTimeBits(Field[name])).toBe(isId ? Number(BigInt(id) >> 22n) : -1);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 3_000 });
  expect(guilds).toBeGreaterThan(100);
});

test('gives d as exactly the bytes that arrived', () => {
  const d = '{ "content" : "\\u00e9 é",\n"n": 1.50, "big": 12345678901234567890 }';
  const frame = scan(`{"d": ${d} ,"op":0}`);
  expect(frame.bytes.toString('utf8', frame.start(Field.d), frame.end(Field.d))).toBe(d);
});

test('refuses every payload that is cut short, and throws only FrameError for damaged ones', () => {
  const property = fc.property(payload, fc.nat(), fc.nat(255), (text, at, byte) => {
    const bytes = Buffer.from(text);
    expect(() => scan(bytes.subarray(0, at % bytes.length))).toThrow(FrameError);
    bytes[at % bytes.length] = byte;
    try {
      const frame = scan(bytes);
      for (const field of Object.values(Field)) frame.snowflakeTimeBits(field) + frame.wholeNumber(field);
      expect(frame.has(Field.d) ? frame.end(Field.d) : 0).toBeLessThan(bytes.length);
    } catch (error) {
      expect(error).toBeInstanceOf(FrameError);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 2_000 });
});

test('flags deep nesting without recursing, and still finds the sequence number', () => {
  const nested = (depth: number) => scan(`{"d":{"x":${'['.repeat(depth)}${']'.repeat(depth)}},"s":7}`);
  expect(nested(MAX_JSON_DEPTH).isTooDeep).toBe(false);
  expect(nested(MAX_JSON_DEPTH + 1).isTooDeep).toBe(true);
  const frame = nested(1_000_000);
  expect([frame.isTooDeep, frame.wholeNumber(Field.s)]).toEqual([true, 7]);
});
