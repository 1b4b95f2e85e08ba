import { shardOf } from '@shardyard/protocol';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toPresence } from '../src/commands/to-presence.ts';
import { createSessionId, shardOfSession } from '../src/session/session-id.ts';
import { parseFrame } from '../src/socket/parse-frame.ts';
import { Refusal } from '../src/socket/refusal.ts';

const RUNS = { seed: 13, numRuns: 3_000 };
const ID = '1234567890123456789';
const VALID = [
  { op: 1, d: 5 },
  {
    op: 2,
    d: { token: 't', intents: 513, shard: [1, 2], large_threshold: 250, properties: { browser: 'b' }, presence: {} },
  },
  { op: 3, d: { status: 'idle', activities: [{ name: 'a', type: 0 }], since: 1, afk: false } },
  { op: 4, d: { guild_id: ID, channel_id: ID, self_mute: true, self_deaf: false } },
  { op: 6, d: { token: 't', session_id: 's', seq: 3 } },
  { op: 8, d: { guild_id: [ID], query: '', limit: 0, user_ids: [ID], presences: true, nonce: 'n' } },
  { op: 31, d: { guild_ids: [ID] } },
  { op: 43, d: { guild_id: ID, fields: ['status'] } },
];

/** Uses the frame as a session does. Returns its kind, or `refused`. Any other error would end the process. */
function outcomeOf(text: string): string {
  try {
    const frame = parseFrame(text);
    if (frame.kind === 'identify') {
      const [id, count] = frame.shard;
      expect(shardOfSession(createSessionId({ id, count }))).toEqual({ id, count });
    }
    if (frame.kind === 'identify' || frame.kind === 'presence') toPresence(frame.presence);
    if (frame.kind === 'members') for (const id of frame.request.guildIds) shardOf(id, 3);
    if (frame.kind === 'forward') for (const [id] of frame.payloads) shardOf(id, 3);
    return frame.kind;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    // `ws` throws for a longer reason.
    expect(error.closeReason).toMatch(/^[ -~]{10,123}$/);
    return 'refused';
  }
}

function fuzz(texts: fc.Arbitrary<string>): string[] {
  const outcomes = new Set<string>();
  fc.assert(
    fc.property(texts, (text) => void outcomes.add(outcomeOf(text))),
    RUNS,
  );
  return [...outcomes].sort();
}

const ALL_OUTCOMES = ['forward', 'heartbeat', 'identify', 'members', 'presence', 'refused', 'resume'];

test('any bytes and any JSON are refused with a reason', () => {
  const bytes = fc.uint8Array().map((array) => String(Buffer.from(array)));
  expect(fuzz(fc.oneof(bytes, fc.json()))).toEqual(['refused']);
});

test('a valid payload with any value in one field is parsed or refused', () => {
  const edges = fc.constantFrom<unknown>(-1, 2 ** 31, 2 ** 53, 1e21, '', '9'.repeat(20), [0, 65_536], [0, 0], {
    toString: 1,
  });
  const texts = fc
    .tuple(fc.constantFrom(...VALID), fc.nat(), fc.oneof(edges, fc.jsonValue()))
    .map(([{ op, d }, index, value]) => {
      const fields = Object.keys(d);
      const field = fields[index % (fields.length + 1)];
      return JSON.stringify({ op, d: field ? { ...(d as object), [field]: value } : value });
    });
  expect(fuzz(texts)).toEqual(ALL_OUTCOMES);
});

test('a valid payload with a piece of its text replaced is parsed or refused', () => {
  const pieces = fc.constantFrom(
    '',
    '"',
    '\\',
    '\\"',
    '-',
    '.',
    'e9',
    '0',
    ID,
    '[',
    '{',
    ',',
    '"__proto__":1,',
    '\u2028',
  );
  const texts = fc
    .tuple(fc.constantFrom(...VALID), fc.nat(), fc.nat(3), pieces)
    .map(([frame, position, length, piece]) => {
      const text = JSON.stringify(frame);
      const start = position % text.length;
      return text.slice(0, start) + piece + text.slice(start + length);
    });
  expect(fuzz(texts)).toEqual(ALL_OUTCOMES);
});

test('an id that is a bare number keeps all its digits, and strings stay as they are', () => {
  const property = fc.property(fc.bigInt(1n, 2n ** 64n - 1n), fc.string(), (id, text) => {
    const query = `${text}"${ID}\\`;
    const frame = parseFrame(`{"op":8,"d":{"query":${JSON.stringify(query)},"guild_id":${id}}}`);
    expect(frame).toMatchObject({ request: { guildIds: [String(id)], query } });
  });
  fc.assert(property, RUNS);
});
