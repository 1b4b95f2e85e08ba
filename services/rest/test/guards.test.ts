import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { Credentials } from '../src/discord/credentials.ts';
import { parseRoute } from '../src/discord/route.ts';
import { NO_FACT_STORE } from '../src/fact-store.ts';
import { InvalidBudget } from '../src/guards/invalid-budget.ts';
import { InvalidCredentials } from '../src/guards/invalid-credentials.ts';

const bot = { id: '1', token: 'token' };
const credentials = new Credentials({ bots: new Map([['1', bot]]), mainBot: bot, globalLimit: 50 });

function requestTo(path: string) {
  const route = parseRoute('GET', path);
  return [credentials.pick({ ok: true, bot, ownAuthorization: undefined }, false, route), route] as const;
}

test.each([
  ['/webhooks/1/expired', 401, 50027, 'dead-webhook-token', undefined],
  ['/webhooks/1/unacknowledged', 404, 10015, undefined, undefined],
  ['/oauth2/@me', 401, 0, 'dead-token', undefined],
  ['/channels/1', 401, 0, 'dead-token', 'dead-token'],
])(
  'after %s returns %i with code %i, that route is %s and other routes are %s',
  async (path, status, code, sameRoute, otherRoutes) => {
    const clock = new ManualClock();
    const invalidCredentials = new InvalidCredentials(clock, NO_FACT_STORE);
    invalidCredentials.recordResponse(...requestTo(path), status, code);
    expect(invalidCredentials.check(...requestTo(path))).toBe(sameRoute);
    expect(invalidCredentials.check(...requestTo('/users/@me'))).toBe(otherRoutes);
    await clock.advance(3_600_000);
    expect(invalidCredentials.check(...requestTo(path))).toBeUndefined();
  },
);

test('the budget refuses a failing route except where it last worked, and recovers after ten minutes', async () => {
  const clock = new ManualClock();
  const budget = new InvalidBudget({
    limit: 1_000,
    instanceId: 'a',
    clock,
    factStore: NO_FACT_STORE,
    log: { warn() {} },
  });
  const descriptor = (major: number, route = 'GET /a') => ({
    credentialKey: '1',
    credentialGroup: '1',
    globalLimit: 50,
    priority: 0,
    route,
    major: `${major}`,
  });
  const respond = (major: number, status: number, scope?: 'shared') => {
    budget.tryStart();
    budget.recordOutcome(descriptor(major), { kind: 'answered', status, penalty: scope && { scope, waitMs: 1 } });
  };
  for (let major = 1; major <= 750; major++) respond(major, 403);
  respond(0, 429, 'shared');
  respond(0, 404);
  expect([budget.used, budget.shouldShed(descriptor(1)), budget.shouldShed(descriptor(9_999))]).toEqual([
    750,
    true,
    false,
  ]);
  for (let major = 751; major <= 800; major++) respond(major, 401);
  expect(
    [descriptor(9_999), descriptor(0), descriptor(1, 'GET /b')].map((request) => budget.shouldShed(request)),
  ).toEqual([true, false, false]);
  expect(Array.from({ length: 200 }, () => budget.tryStart()).filter(Boolean)).toHaveLength(150);
  await clock.advance(599_000);
  expect(budget.used).toBe(800);
  await clock.advance(6_000);
  expect([budget.used, budget.shouldShed(descriptor(1))]).toEqual([0, false]);
});
