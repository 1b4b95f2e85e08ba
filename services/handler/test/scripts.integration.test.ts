import { ManualClock } from '@shardyard/async';
import { connectBroker, startRedis, type TestRedis } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { redisCooldowns } from '../src/commands/cooldowns.ts';
import { PoisonDetector } from '../src/delivery/poison-detector.ts';
import { setTaskEnabled, TASK_DISABLED, takeTaskRun } from '../src/tasks/task-schedule.ts';

const HOUR_MS = 3_600_000;
let server: TestRedis;
let broker: ReturnType<typeof connectBroker>;

beforeAll(async () => {
  server = await startRedis();
  broker = connectBroker(server.url);
  await broker.calls.whenListening();
});
afterAll(() => broker.close().then(() => server.close()));

test('a cooldown refuses uses beyond its limit, and does not count a redelivered interaction again', async () => {
  const cooldowns = redisCooldowns(broker, 'group');
  const take = (id) => cooldowns.take({ key: '/roll', uses: 2, perMs: HOUR_MS, interaction: { id } });
  expect([await take('1'), await take('1'), await take('2'), await take('2')]).toEqual([0, 0, 0, 0]);
  expect(await take('3')).toBeGreaterThan(HOUR_MS / 2);
  expect(await broker.redis.zrange(broker.keys.named('cooldowns:group:/roll'), 0, -1)).toEqual(['1', '2']);
});

test("a step back of Redis's clock does not lengthen a cooldown by that step", async () => {
  await broker.redis.zadd(broker.keys.named('cooldowns:group:/back'), Date.now() + 5 * HOUR_MS, '1');
  const request = { key: '/back', uses: 1, perMs: HOUR_MS, interaction: { id: '2' } };
  expect(await redisCooldowns(broker, 'group').take(request)).toBe(HOUR_MS);
});

test('a task is due once per interval while it is enabled, and missed runs are skipped', async () => {
  const schedule = broker.keys.named('tasks:group');
  const take = () => takeTaskRun(broker, 'group', { name: 'report', everyMs: HOUR_MS, autostart: false });
  expect(await take()).toBe(TASK_DISABLED);
  await setTaskEnabled(broker, 'group', 'report', true);
  expect(await take()).toBe(0);
  expect(await take()).toBeGreaterThan(HOUR_MS / 2);

  const lastRunAt = Number(await broker.redis.hget(schedule, 'report:last'));
  await broker.redis.hset(schedule, 'report:last', lastRunAt - 3.5 * HOUR_MS);
  expect(await take()).toBe(0);
  expect(await broker.redis.hget(schedule, 'report:last')).toBe(String(lastRunAt - 0.5 * HOUR_MS));

  await broker.redis.hset(schedule, 'report:last', lastRunAt + 5 * HOUR_MS);
  expect(await take()).toBe(HOUR_MS);
  expect(Number(await broker.redis.hget(schedule, 'report:last'))).toBeLessThan(lastRunAt + HOUR_MS);

  await setTaskEnabled(broker, 'group', 'report', false);
  expect(await broker.redis.hgetall(schedule)).toEqual({ 'report:switch': 'off' });
});

test('redelivered events are admitted in order, and one with a crash count runs alone for up to 30 s', async () => {
  const clock = new ManualClock();
  const detector = new PoisonDetector({ ...broker, clock }, 'group');
  const key = broker.keys.inPartition('events-strikes:group', 0);
  await broker.redis.hset(key, 'c', 1);
  const [a, b, c, d, e] = await Promise.all(
    [...'abcde'].map((id) => detector.track({ kind: 'events', partition: 0 }, id)),
  );
  const [aRuns, bRuns, cRuns, dRuns, eRuns] = [a, b, c, d, e].map((tracker) => tracker.markRunning());
  const counts = () => clock.advance(0).then(() => broker.redis.hgetall(key));

  await Promise.all([aRuns, bRuns]);
  expect(await counts()).toEqual({ a: '1', b: '1', c: '1' });
  await a.markFinished();
  expect(await counts()).toEqual({ b: '1', c: '1' });
  await Promise.all([b.markNotRunning(), cRuns]);
  expect(await counts()).toEqual({ c: '2' });
  await Promise.all([clock.advance(30_000), dRuns, eRuns]);
  expect(await counts()).toEqual({ c: '2', d: '1', e: '1' });
  await c.markNotRunning();
  expect(await counts()).toEqual({ c: '1', d: '1', e: '1' });
  expect(await broker.redis.pttl(key)).toBeGreaterThan(0);
});
