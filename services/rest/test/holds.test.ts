import { ManualClock } from '@shardyard/async';
import { describe, expect, test } from 'vitest';
import { Credentials } from '../src/discord/credentials.ts';
import { describeRequest } from '../src/discord/describe-request.ts';
import { parseResponse } from '../src/discord/parse-response.ts';
import { parseRoute } from '../src/discord/route.ts';
import { BanCheck } from '../src/guards/ban-check.ts';
import { InvalidBudget } from '../src/guards/invalid-budget.ts';
import { InvalidCredentials } from '../src/guards/invalid-credentials.ts';
import { describeHold } from '../src/holds/describe-hold.ts';
import { Scheduler } from '../src/limits/scheduler.ts';

const MINUTE_MS = 60_000;
const bot = { id: '1', token: 'token' };
const credentials = new Credentials({ bots: new Map([['1', bot]]), mainBot: bot, globalLimit: 50 });
const BUCKET = { 'x-ratelimit-bucket': 'a', 'x-ratelimit-remaining': '4', 'x-ratelimit-reset-after': '1' };
const SHARED = { ...BUCKET, 'x-ratelimit-scope': 'shared' };

const response = (status, headers, body = {}) => ({
  status,
  headers: Object.entries(headers).flat(),
  body: Buffer.from(JSON.stringify(body)),
});
const outcomeOf = (...parts) => parseResponse(response(...parts), 0).outcome;
const OK = outcomeOf(200, BUCKET);
const routeBlock = (fields) => ({
  kind: 'answered',
  status: 429,
  penalty: { scope: 'user', cause: { isRouteBlock: true }, ...fields },
});

function parse(methodAndPath) {
  const [method, path] = methodAndPath.split(' ');
  const route = parseRoute(method, path);
  return { method, route, credential: credentials.pick({ ok: true, bot }, false, route) };
}

/** A scheduler whose requests are answered at once, first with the given outcomes and then with 200. */
function setUp() {
  const clock = new ManualClock(1_800_000_000_000);
  const facts = new Map();
  const listeners = { fact: {}, lift: {} };
  const factStore = {
    write: (kind, key, until, value = '') => facts.set(`${kind} ${key}`, { kind, key, until, value }),
    onFact: (kind, listener) => Object.assign(listeners.fact, { [kind]: listener }),
    onLift: (kind, listener) => Object.assign(listeners.lift, { [kind]: listener }),
  };
  const scheduler = new Scheduler({ clock, factStore, maxQueue: 1_000 });
  const served = [];
  function send(methodAndPath, { outcomes = [], maxWaitMs = 30_000 } = {}) {
    const descriptor = describeRequest({ ...parse(methodAndPath), priority: 0, readPayload: () => ({}) }, clock.now());
    const request = { attempts: 0, isServed: false, refusal: undefined };
    scheduler.request(descriptor, maxWaitMs, {
      refused: (refusal) => Object.assign(request, { refusal }),
      granted(permit) {
        const outcome = outcomes[request.attempts++] ?? OK;
        request.isServed = outcome.status === 200;
        if (request.isServed) served.push(request);
        clock.after(10, () => permit.settle(outcome, request.isServed ? undefined : 0));
      },
    });
    return request;
  }
  async function sendAndWait(methodAndPath, options) {
    const request = send(methodAndPath, options);
    await clock.advance(100);
    return request;
  }
  const holds = () =>
    [...facts.values()].flatMap((fact) => {
      const description = describeHold({ ...fact, ttlMs: fact.until - clock.now() }, () => ['the route']);
      return description ? { ...description, lift: () => listeners.lift[fact.kind](fact.key) } : [];
    });
  const messageOfAge = (ageMs) => `/channels/1/messages/${BigInt(clock.now() - ageMs - 1_420_070_400_000) << 22n}`;
  return { clock, factStore, listeners, served, send, sendAndWait, holds, messageOfAge };
}

describe('a limit on editing messages', () => {
  test.each([
    ['code 20028', SHARED, { code: 20028, retry_after: 1_140 }],
    ['no code', SHARED, { retry_after: 1_140 }],
    ['no bucket headers', { 'x-ratelimit-scope': 'shared' }, { retry_after: 1_140 }],
    ['code 20022', BUCKET, { code: 20022, retry_after: 1_140 }],
  ])('with %s holds the edits of one message and nothing else', async (_name, headers, body) => {
    const { sendAndWait } = setUp();
    await sendAndWait('PATCH /channels/1/messages/2', { outcomes: [outcomeOf(429, headers, body)] });
    const again = await sendAndWait('PATCH /channels/1/messages/2');
    expect([again.attempts, again.refusal.cause?.code]).toEqual([0, body.code]);
    expect(again.refusal.waitMs).toBeGreaterThan(18 * MINUTE_MS);
    for (const other of [
      'PATCH /channels/1/messages/3',
      'DELETE /channels/1/messages/2',
      'GET /channels/1/messages/2',
    ]) {
      expect((await sendAndWait(other)).isServed, other).toBe(true);
    }
  });

  test('keeps the held edits in order, and they do not count against the deadlines of other edits', async () => {
    const { clock, send, sendAndWait, served } = setUp();
    const limited = outcomeOf(429, SHARED, { code: 20028, retry_after: 120 });
    const held = Array.from({ length: 100 }, (_, index) =>
      send('PATCH /channels/1/messages/2', { outcomes: index === 0 ? [limited] : [], maxWaitMs: 15 * MINUTE_MS }),
    );
    await clock.advance(100);
    send('PATCH /channels/1/messages/3');
    send('PATCH /channels/1/messages/3');
    expect((await sendAndWait('PATCH /channels/1/messages/3', { maxWaitMs: 1_000 })).isServed).toBe(true);
    await clock.advance(119_000);
    expect(served).toHaveLength(3);
    await clock.advance(MINUTE_MS);
    expect(served.slice(3).map((request) => held.indexOf(request))).toEqual([...held.keys()]);
  });

  test('with code 30046 holds the old messages of one channel', async () => {
    const { sendAndWait, messageOfAge } = setUp();
    const outcomes = [outcomeOf(429, BUCKET, { code: 30046, retry_after: 60 })];
    await sendAndWait(`PATCH ${messageOfAge(120 * MINUTE_MS)}`, { outcomes });
    expect((await sendAndWait(`PATCH ${messageOfAge(61 * MINUTE_MS)}`)).refusal.cause.code).toBe(30046);
    expect((await sendAndWait(`PATCH ${messageOfAge(MINUTE_MS)}`)).isServed).toBe(true);
  });
});

test.each([
  ['an error code', BUCKET, { code: 20016, retry_after: 4 }],
  ['a long wait and no bucket headers', { via: '1.1 google' }, { retry_after: 600 }],
])('a 429 with %s holds its route, and not the other routes of the bucket', async (_name, headers, body) => {
  const { sendAndWait } = setUp();
  await sendAndWait('POST /channels/1/typing');
  await sendAndWait('POST /channels/1/messages');
  await sendAndWait('POST /channels/1/messages', { outcomes: [outcomeOf(429, headers, body)], maxWaitMs: 1_000 });
  const { refusal } = await sendAndWait('POST /channels/1/messages', { maxWaitMs: 1_000 });
  expect(refusal.cause?.code).toBe(body.code);
  expect((await sendAndWait('POST /channels/1/typing')).isServed).toBe(true);
});

describe("Cloudflare's block of a route", () => {
  test('covers every major parameter only after the third, and follow-ups apart from webhooks', async () => {
    const { sendAndWait } = setUp();
    const outcomes = [routeBlock({ waitMs: 60 * MINUTE_MS })];
    await sendAndWait('POST /webhooks/11/a', { outcomes });
    await sendAndWait('POST /webhooks/12/a', { outcomes });
    expect((await sendAndWait('POST /webhooks/11/a')).attempts).toBe(0);
    expect((await sendAndWait('POST /webhooks/13/a')).isServed).toBe(true);
    await sendAndWait('POST /webhooks/14/a', { outcomes });
    expect(await sendAndWait('POST /webhooks/15/a')).toMatchObject({
      attempts: 0,
      refusal: { cause: { isRouteBlock: true } },
    });
    expect((await sendAndWait('POST /webhooks/1/follow-up')).isServed).toBe(true);
  });

  test('without a length is tried again after pauses that double', async () => {
    const { clock, send } = setUp();
    const outcomes = Array(3).fill(routeBlock({ waitMs: 5_000, hasUnknownLength: true }));
    const request = send('GET /invites/a', { outcomes, maxWaitMs: MINUTE_MS });
    const attempts = [];
    for (const stepMs of [4_900, 200, 9_800, 200, 19_800, 200]) {
      await clock.advance(stepMs);
      attempts.push(request.attempts);
    }
    expect(attempts).toEqual([1, 2, 2, 3, 3, 4]);
  });
});

test.each([
  ['ban', 'every request', outcomeOf(429, { 'retry-after': '600' })],
  ['route', 'PATCH /channels/:id/messages/:id in 1', routeBlock({ waitMs: 10 * MINUTE_MS })],
  ['global', 'every request by bot 1', outcomeOf(429, {}, { global: true, retry_after: 600 })],
  [
    'bucket',
    'the route in 1, by bot 1',
    outcomeOf(429, { ...BUCKET, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '600' }, { retry_after: 600 }),
  ],
  ['queue', 'PATCH /channels/:id/messages/:id in 1, by bot 1', outcomeOf(429, BUCKET, { retry_after: 600 })],
  ['message', 'edits of /channels/1/messages/2, by bot 1', outcomeOf(429, SHARED, { retry_after: 600 })],
])('a %s hold is described, and lifting it releases the request that waits', async (kind, covers, outcome) => {
  const { clock, sendAndWait, holds } = setUp();
  const request = await sendAndWait('PATCH /channels/1/messages/2', { outcomes: [outcome], maxWaitMs: 15 * MINUTE_MS });
  await clock.advance(MINUTE_MS);
  expect(holds()).toMatchObject([{ kind, covers }]);
  expect(request.attempts).toBe(1);
  holds()[0].lift();
  await clock.advance(100);
  expect(request.isServed).toBe(true);
});

describe('an unknown webhook', () => {
  const check = (guard, request) => guard.check(parse(request).credential, parse(request).route);

  test.each([
    ['GET /webhooks/5', 'PATCH /webhooks/5', 'POST /webhooks/5/a'],
    [`POST /webhooks/5/${'a'.repeat(68)}`, `GET /webhooks/5/${'a'.repeat(68)}`, `POST /webhooks/5/${'b'.repeat(68)}`],
  ])('at %s holds only the paths with the same token', (refused, held, free) => {
    const { clock, factStore, holds } = setUp();
    const guard = new InvalidCredentials(clock, factStore);
    guard.recordResponse(parse(refused).credential, parse(refused).route, 404, 10015);
    expect([check(guard, held), check(guard, free)]).toEqual(['dead-webhook', undefined]);
    holds()[0].lift();
    expect(check(guard, held)).toBeUndefined();
  });

  test('that version 0.1.0 stored still holds the webhook, but no follow-up', () => {
    const { clock, factStore, listeners } = setUp();
    const guard = new InvalidCredentials(clock, factStore);
    for (const id of [1, 5]) listeners.fact['invalid-credential'](`webhook ${id}`, clock.now() + MINUTE_MS, '');
    const requests = ['GET /webhooks/1', 'POST /webhooks/5/a', 'POST /webhooks/1/follow-up'];
    expect(requests.map((request) => check(guard, request))).toEqual(['dead-webhook', 'dead-webhook', undefined]);
  });
});

describe('the check after a 429 from Cloudflare', () => {
  async function judge(path, answer) {
    const { clock, factStore } = setUp();
    const budget = new InvalidBudget({ limit: 100, instanceId: 'a', clock, factStore, log: { warn() {} } });
    const paths = [];
    const upstream = {
      send(request, listener) {
        paths.push(request.path);
        queueMicrotask(() => (answer ? listener.onResponse(answer) : listener.onFailure({})));
      },
    };
    const banCheck = new BanCheck({ clock, upstream, budget });
    const blocked = { ...parse(`GET ${path}`), descriptor: {}, upstreamPath: `/v9${path}`, sentAt: clock.now() };
    const judgeOne = () => banCheck.judge(blocked, { scope: 'ban', waitMs: 9_000 });
    const [penalty] = await Promise.all([judgeOne(), judgeOne()]);
    await judgeOne();
    return { penalty, paths, invalid: budget.used };
  }

  test.each([
    ['a response', response(200, {}), { scope: 'user', waitMs: 9_000, cause: { isRouteBlock: true } }, 0],
    ['another such 429', response(429, { 'retry-after': '60' }), { scope: 'ban', waitMs: MINUTE_MS }, 1],
    ['no response', undefined, { scope: 'ban', waitMs: undefined }, 0],
  ])('is sent once for all earlier requests, and judges by %s', async (_name, answer, penalty, invalid) => {
    expect(await judge('/invites/a', answer)).toMatchObject({ penalty, paths: ['/v9/gateway'], invalid });
  });

  test('uses another route if /gateway itself was refused', async () => {
    expect((await judge('/gateway/bot', response(200, {}))).paths).toEqual(['/v9/sticker-packs']);
  });
});
