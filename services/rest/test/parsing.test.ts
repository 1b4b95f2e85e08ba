import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseResponse } from '../src/discord/parse-response.ts';
import { parsePayload } from '../src/discord/payload.ts';
import { parseRoute } from '../src/discord/route.ts';
import { ROUTE_WORDS } from '../src/discord/route-words.ts';
import { parseTarget } from '../src/discord/target.ts';

const SEEDED = { seed: 8, numRuns: 1_000 };
const huge = fc.constantFrom('9', 'a', '%', '/', '[', '/x').map((text) => text.repeat(20_000));
const tricky = fc.constantFrom('', '.', '..', '%2e%2e', '.%2E', '%zz', '\\', '@me', '?', '#', '__proto__', '//host');
const segment = fc.oneof(
  fc.constantFrom(...ROUTE_WORDS),
  fc.bigInt(0n, 2n ** 64n).map(String),
  tricky,
  fc.string({ unit: 'binary' }),
  huge,
);
const path = fc.array(segment, { maxLength: 16 }).map((segments) => `/${segments.join('/')}`);

describe('routes', () => {
  test('any path gives bounded keys, and a label of known words', () => {
    const property = fc.property(path, (text) => {
      const { key, label, major, resource } = parseRoute('GET', text);
      expect(Math.max(key.length, major.length, resource.length)).toBeLessThan(500);
      expect(label.split('/').filter((word) => !ROUTE_WORDS.has(word) && !/^(:[a-z]+|\*|)$/.test(word))).toEqual([]);
    });
    fc.assert(property, SEEDED);
  });

  test('a token is a major parameter and appears in no key', () => {
    const token = fc.stringMatching(/^[\w.-]{24,200}$/);
    const property = fc.property(fc.constantFrom('webhooks', 'interactions'), token, path, (root, secret, rest) => {
      const { token: _, ...route } = parseRoute('POST', `/${root}/12/${secret}${rest}`);
      expect(JSON.stringify(route)).not.toContain(secret);
      expect(route.major).not.toBe(parseRoute('POST', `/${root}/12/${secret}x${rest}`).major);
    });
    fc.assert(property, { ...SEEDED, numRuns: 300 });
  });

  test('encoded and plain spellings are one route', () => {
    expect(parseRoute('PATCH', '/webhooks/1/a/messages/%40original/')).toEqual(
      parseRoute('PATCH', '/webhooks/1/a/messages/@original'),
    );
  });

  test('every forwarded path stays under /api/v<version>', () => {
    const property = fc.property(path, (text) => {
      // The HTTP parser refuses these before the proxy sees them.
      fc.pre(/^[!-\uffff]*$/.test(text));
      const target = parseTarget(`/api${text}`, { apiVersion: 10, forcedApiVersion: undefined });
      if (target)
        expect(new URL(`http://discord.test/api${target.upstreamPath}`).href).toMatch(
          /^http:\/\/discord\.test\/api\/v\d+\//,
        );
    });
    fc.assert(property, SEEDED);
  });
});

describe('responses', () => {
  const outcomeOf = (headers: Record<string, string>, body: string | Buffer = '', status = 429) =>
    parseResponse({ status, headers: Object.entries(headers).flat(), body: Buffer.from(body) }, 1_000_000).outcome;

  test('any headers and body give numbers within safe bounds', () => {
    const names = ['limit', 'remaining', 'reset', 'reset-after', 'bucket', 'scope', 'global'].map(
      (name) => `x-ratelimit-${name}`,
    );
    const value = fc.oneof(fc.double().map(String), fc.nat(9).map(String), fc.string(), huge);
    const headers = fc.dictionary(fc.constantFrom(...names, 'retry-after', 'date', 'content-encoding'), value);
    const body = fc.oneof(
      fc.json(),
      fc.jsonValue().map((wait) => JSON.stringify({ retry_after: wait })),
      huge,
    );
    const property = fc.property(headers, body, (given, text) => {
      const { quota, penalty, hash = '' } = outcomeOf(given, text);
      expect(hash).toMatch(/^\S{0,64}$/);
      for (const ms of [penalty?.waitMs ?? 0, quota?.resetAfterMs ?? 0])
        expect(ms >= 0 && ms <= 7 * 86_400_000).toBe(true);
      if (quota) expect(Number.isSafeInteger(quota.limit) && quota.limit >= Math.max(1, quota.remaining)).toBe(true);
    });
    fc.assert(property, SEEDED);
  });

  test("the wait comes from the body, even if it is compressed, and not from the bucket's reset time", () => {
    const headers = { 'x-ratelimit-scope': 'shared', 'x-ratelimit-remaining': '9', 'x-ratelimit-reset-after': '64.5' };
    const body = gzipSync('{"retry_after":1336.5}');
    expect(outcomeOf({ ...headers, 'content-encoding': 'gzip' }, body).penalty).toEqual({
      scope: 'shared',
      waitMs: 1_336_500,
      cause: { isShared: true },
    });
    const oversized = gzipSync(Buffer.alloc(20_000_000));
    expect(outcomeOf({ ...headers, 'content-encoding': 'gzip', 'retry-after': '2' }, oversized).penalty?.waitMs).toBe(
      2_000,
    );
  });

  test.each(['<html>', 'error code: 1015', '{"code":0,"message":"blocked"}'])(
    'a 429 with the body %s and no Discord headers is a ban',
    (body) => {
      expect(outcomeOf({ 'retry-after': '3600' }, body).penalty).toEqual({ scope: 'ban', waitMs: 3_600_000 });
      expect(outcomeOf({ via: '1.1 google' }, body).penalty?.scope).toBe('user');
    },
  );

  test('X-RateLimit-Reset is used if X-RateLimit-Reset-After is missing', () => {
    expect(
      outcomeOf({ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '1002.5' }, '', 200).quota?.resetAfterMs,
    ).toBe(2_500);
  });
});

test('payload_json is found among any files, and other bytes give no fields', async () => {
  const property = fc.asyncProperty(fc.array(fc.uint8Array(), { maxLength: 10 }), fc.string(), async (files, nonce) => {
    const form = new FormData();
    for (const [index, bytes] of files.entries()) form.append(`files[${index}]`, new Blob([bytes]), 'payload_json');
    form.append('payload_json', JSON.stringify({ nonce }));
    const encoded = new Response(form);
    const type = encoded.headers.get('content-type') ?? '';
    expect(parsePayload(Buffer.from(await encoded.arrayBuffer()), type)).toEqual({ nonce });
    expect(parsePayload(Buffer.concat(files), type)).toEqual({});
  });
  await fc.assert(property, { ...SEEDED, numRuns: 50 });
  expect(parsePayload(Buffer.from('['.repeat(5_000_000)))).toEqual({});
});
