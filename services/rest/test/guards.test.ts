import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { Credentials } from '../src/discord/call.ts';
import { readRoute } from '../src/discord/route.ts';
import { Graveyard } from '../src/guards/graveyard.ts';
import { InvalidBudget } from '../src/guards/invalid-budget.ts';
import { NO_JOURNAL } from '../src/journal.ts';

const bot = { id: '1', token: 'token' };
const credentials = new Credentials({ bots: new Map([['1', bot]]), mainBot: bot, globalLimit: 50 });

function callTo(path: string) {
  const route = readRoute('GET', path);
  return [credentials.pick({ ok: true, bot, ownAuthorization: undefined }, false, route), route] as const;
}

test.each([
  ['/webhooks/1/expired', 401, 50027, 'dead-webhook-token', undefined],
  ['/webhooks/1/unacknowledged', 404, 10015, undefined, undefined],
  ['/oauth2/@me', 401, 0, 'dead-token', undefined],
  ['/channels/1', 401, 0, 'dead-token', 'dead-token'],
])('after %s answers %i with code %i it is %s, and the bot %s', async (path, status, code, itself, others) => {
  const clock = new ManualClock();
  const graveyard = new Graveyard(clock, NO_JOURNAL);
  graveyard.hear(...callTo(path), status, code);
  expect(graveyard.find(...callTo(path))).toBe(itself);
  expect(graveyard.find(...callTo('/users/@me'))).toBe(others);
  await clock.advance(3_600_000);
  expect(graveyard.find(...callTo(path))).toBeUndefined();
});

test('the budget sheds a failing route but for where it works, and recovers after ten minutes', async () => {
  const clock = new ManualClock();
  const budget = new InvalidBudget({ limit: 1_000, instanceId: 'a', clock, journal: NO_JOURNAL, log: { warn() {} } });
  const claim = (major: number, route = 'GET /a') => ({
    lane: '1',
    family: '1',
    globalLimit: 50,
    priority: 0,
    route,
    major: `${major}`,
  });
  const answer = (major: number, status: number, scope?: 'shared') => {
    budget.tryStart();
    budget.end(claim(major), { kind: 'answered', status, penalty: scope && { scope, waitMs: 1 } });
  };
  for (let major = 1; major <= 750; major++) answer(major, 403);
  answer(0, 429, 'shared');
  answer(0, 404);
  expect([budget.used, budget.sheds(claim(1)), budget.sheds(claim(9_999))]).toEqual([750, true, false]);
  for (let major = 751; major <= 800; major++) answer(major, 401);
  expect([claim(9_999), claim(0), claim(1, 'GET /b')].map((one) => budget.sheds(one))).toEqual([true, false, false]);
  expect(Array.from({ length: 200 }, () => budget.tryStart()).filter(Boolean)).toHaveLength(150);
  await clock.advance(599_000);
  expect(budget.used).toBe(800);
  await clock.advance(6_000);
  expect([budget.used, budget.sheds(claim(1))]).toEqual([0, false]);
});
