import { parseConfig, enabledServices as servicesOf } from '@shardyard/config';
import { expect, test } from 'vitest';
import { findProblems, findWarnings } from '../../src/status/problems.ts';
import { statusText } from '../../src/status/status-text.ts';

const NOW = 10_000_000;
const enabledServices = servicesOf(parseConfig({}).config);
const instances = enabledServices.map((service) => ({ id: `${service}-1`, service, waitingFor: [], reports: {} }));
const rest = { invalid: { used: 0, limit: 10_000, shedding: false }, bannedForMs: 0, queued: 0, deadTokens: [] };
const healthy = {
  at: NOW,
  enabledServices,
  instances,
  bots: [],
  shards: [{ id: 0, stage: 'ready' }],
  backlog: { stored: 0, appended: 0, groups: [] },
  identifyBudget: { remaining: 100, total: 1_000, resetAfterMs: 0 },
  rest,
  deadLetters: {},
  losses: [],
};
const withCache = (fields: object) => ({ instances: [...instances, { id: 'cache-2', service: 'cache', ...fields }] });
const withBacklogAge = (oldestMs: number, group = 'cache') => ({
  backlog: { groups: [{ group, kind: 'events', lag: 1_500, oldestMs }] },
});
const withLossAge = (ms: number, kind = 'session-lost') => ({
  losses: [{ kind, count: 1, lastAt: NOW - ms, lastReason: 'a\n\x1b[2Jb' }],
});

test.for(
  [
    [{ instances: instances.slice(1) }, 'No rest is running.'],
    [withCache({ error: 'timeout' }), 'cache-2 does not answer (timeout).'],
    [withCache({ waitingFor: ['Redis'] }), 'cache-2 is waiting for Redis.'],
    [withCache({ reports: { cache: { problems: ['Its Redis is full.'] } } }), 'cache: Its Redis is full.'],
    [{ shards: [1, 2, 3, 7].map((id) => ({ id, stage: 'unheld' })) }, 'Shards 1-3, 7 are held by no gateway.'],
    [
      { shards: [{ id: 4, stage: 'failed', problem: 'Fix the intents.' }] },
      'Shard 4 is refused by Discord. Fix the intents.',
    ],
    [withBacklogAge(45_000), 'Group cache is 1,500 events and 45 s behind.'],
    [withBacklogAge(45_000, 'handlers'), 'Group handlers is 1,500 events and 45 s behind.'],
    [withBacklogAge(45_000, 'gateway-proxy:bots'), /switched off.*groups forget gateway-proxy:bots/],
    [{ ...withBacklogAge(45_000, 'handlers'), enabledServices: ['cache'] }, /switched off.*groups forget handlers/],
    [{ identifyBudget: { remaining: 99, total: 1_000, resetAfterMs: 7_200_000 } }, /^Only 99 of 1,000 .* 2 h\.$/],
    [{ rest: { ...rest, invalid: { used: 9_000, shedding: true } } }, /9,000 invalid/],
    [{ rest: { ...rest, bannedForMs: 600_000 } }, /banned .* 10 min/],
    [{ rest: { ...rest, deadTokens: ['42'] } }, /token of bot 42/],
    [withLossAge(300_000), 'Something was lost 5 min ago: session-lost.'],
  ].map(([state, problem]) => ({ state, problem })),
)('unhealthy: $problem', ({ state, problem }) => {
  expect(findProblems({ ...healthy, ...state })).toEqual([
    typeof problem === 'string' ? problem : expect.stringMatching(problem),
  ]);
});

test('a short backlog, an old loss, dead letters and an InfluxDB problem do not make the system unhealthy', () => {
  const influx = withCache({ reports: { influx: { problem: 'InfluxDB is down.' } } });
  const state = {
    ...healthy,
    ...withBacklogAge(29_000),
    losses: [...withLossAge(3_600_000).losses, ...withLossAge(0, 'dead-letter').losses],
    ...influx,
    deadLetters: { handlers: 2 },
  };
  expect(findProblems(state)).toEqual([]);
  expect(findWarnings(state)).toEqual(['InfluxDB is down.', expect.stringContaining('dead-letters list')]);
});

test('a route that Cloudflare blocks is one warning, however many replicas report it', () => {
  const replica = { service: 'rest', reports: { rest: { blockedRoutes: ['GET /invites/:code'] } } };
  const warnings = findWarnings({ ...healthy, instances: [...instances, replica, replica] });
  expect(warnings).toEqual(['Cloudflare blocks GET /invites/:code. See `shardyard holds`.']);
});

test('a thousand shards take one line per gateway, and control characters in a reason become spaces', () => {
  const shards = Array.from({ length: 1_000 }, (_, id) => ({
    id,
    stage: 'ready',
    guilds: 2,
    instance: `g${id < 500}`,
  }));
  const text = statusText({ ...healthy, ...withLossAge(0), shards, healthy: true, problems: [], warnings: [] });
  expect(text).toMatch(/^gtrue +ready +1,000 +- +0-499\ngfalse +ready +1,000 +- +500-999$/m);
  expect(text).toContain('a  [2Jb');
});

test("a bot's shards take one line for each stage, with their guilds added up and their highest lag", () => {
  const bot = { library: 'a\x1bb', shardCount: 500, guilds: 2 };
  const bots = Array.from({ length: 500 }, (_, shard) => ({ ...bot, shard, stage: 'live', lagMs: shard }));
  const parked = { ...bot, shard: 7, stage: 'parked', lagMs: 0 };
  const text = statusText({ ...healthy, bots: [...bots, parked, parked], healthy: true, problems: [], warnings: [] });
  expect(text).toMatch(/^a b +live +1,000 +499 ms +0-499 of 500\na b +parked +4 +- +7 of 500$/m);
});

test('a service is not called absent while Redis refuses to renew its lease', () => {
  const problemsWith = (code: string) =>
    findProblems({ ...healthy, instances: instances.slice(1), writeRefusals: [{ code, text: 'Refused.' }] });
  expect(problemsWith('MISCONF')).toEqual(['Refused.', expect.stringContaining('no lease can be renewed')]);
  expect(problemsWith('OOM')).toEqual(['Refused.', 'No rest is running.']);
});
