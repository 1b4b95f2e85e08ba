import { connectBroker, interceptScripts, startCluster, startRedis } from '@shardyard/harness';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { OutageWaits } from '../src/outage-waits.ts';
import { redisStore } from '../src/store.ts';
import { deleteTimers, finishTimer, redisTimers, takeDueTimers, timerKeys } from '../src/tasks/timer-schedule.ts';

const HOUR_MS = 3_600_000;
const server = await startRedis();
const broker = connectBroker(server.url);

beforeAll(() => broker.calls.whenListening());
afterAll(() => broker.close().then(() => server.close()));

const storeOn = (deps) => redisStore(deps, new OutageWaits(deps));
const timersOn = (deps) => redisTimers(deps, 'group', new OutageWaits(deps));
const dueNow = (id: string, json = '1') => ({ id, json, due: { kind: 'after', ms: 0 } });
const take = async (name: string, running: string[] = [], token = 1) =>
  (await takeDueTimers(broker, 'group', name, token, running)).timers;

/** A broker whose next script runs, after which its connection breaks before the reply. `meanwhile` runs in between. */
function losingOneReply(meanwhile = async () => {}) {
  let hasLost = false;
  const redis = interceptScripts(broker.redis, async (run) => {
    const reply = await run();
    if (hasLost) return reply;
    hasLost = true;
    await meanwhile();
    throw new Error('Connection is closed.');
  });
  return { redis, keys: broker.keys, clock: broker.clock, log: broker.log };
}

test('concurrent increments all count, one setIfAbsent wins, and no receipt stays', async () => {
  const store = storeOn(broker);
  const numbers = Array.from({ length: 50 }, (_, index) => index + 1);
  expect(await Promise.all(numbers.map(() => store.increment('count')))).toEqual(numbers);
  expect([await store.increment('count', -60), await store.get('count')]).toEqual([-10, -10]);
  const wins = await Promise.all(numbers.map((number) => store.setIfAbsent('winner', { number })));
  expect([wins.filter(Boolean), await store.get('winner')]).toEqual([[true], { number: 1 }]);
  expect(await broker.redis.keys('*receipts*')).toEqual([]);
});

test('a call whose reply was lost has its effect once, and gives the result of that run', async () => {
  const other = storeOn(broker);
  expect(await storeOn(losingOneReply(() => other.increment('lost', 10))).increment('lost')).toBe(1);
  expect(await other.get('lost')).toBe(11);
  expect(await storeOn(losingOneReply()).setIfAbsent('lock', true)).toBe(true);
  expect(await storeOn(losingOneReply(() => other.delete('lock'))).setIfAbsent('lock', true)).toBe(false);
  expect(await other.get('lock')).toBeUndefined();

  const runIt = async () => finishTimer(broker, 'group', 'lost', (await take('lost'))[0]);
  await timersOn(losingOneReply(runIt)).set('lost', dueNow('a'));
  expect(await take('lost')).toEqual([]);
  await timersOn(broker).set('lost', dueNow('b'));
  expect(await timersOn(losingOneReply()).cancel('lost', 'b')).toBe(true);
});

test('a TTL starts when the value is created, and later increments keep it', async () => {
  const store = storeOn(broker);
  await store.increment('window', 1, { ttlMs: HOUR_MS });
  await store.increment('window', 1, { ttlMs: 9 * HOUR_MS });
  await store.setIfAbsent('daily', 1, { ttlMs: HOUR_MS });
  for (const key of ['window', 'daily']) {
    expect((await broker.redis.pttl(broker.keys.named(`store:${key}`))) / HOUR_MS).toBeCloseTo(1, 1);
  }
});

test.for([
  ['5', /not a whole number/],
  [1.5, /not a whole number/],
  [Number.MAX_SAFE_INTEGER, /too large/],
])('increment leaves the value %j unchanged', async ([value, message]) => {
  const store = storeOn(broker);
  await store.set('odd', value);
  await expect(store.increment('odd')).rejects.toThrow(message);
  expect(await store.get('odd')).toBe(value);
});

test('on a Cluster, a key may have braces', async () => {
  const cluster = await startCluster();
  const onCluster = connectBroker(cluster.url);
  onTestFinished(() => onCluster.close().then(() => cluster.close()));
  await onCluster.calls.whenListening();
  for (const key of ['plain', '{tag}', 'a}b', '{}', '{']) expect(await storeOn(onCluster).increment(key)).toBe(1);
  await expect(storeOn(onCluster).increment('{}{x}')).rejects.toThrow('Remove the empty braces');
  const at = await timersOn(onCluster).set('name', dueNow('{id}'));
  expect(await timersOn(onCluster).get('name', '{id}')).toEqual({ id: '{id}', at, data: 1 });
});

test('timers start earliest first, 32 at a time, and not before they are due', async () => {
  const timers = timersOn(broker);
  const ids = Array.from({ length: 40 }, (_, index) => `t${40 - index}`);
  for (const [index, id] of ids.entries()) await timers.set('many', { id, due: { kind: 'at', ms: 1e12 + index } });
  await timers.set('many', { id: 'later', due: { kind: 'after', ms: HOUR_MS } });
  const first = await take('many');
  expect(first.map(({ id }) => id)).toEqual(ids.slice(0, 32));
  expect(await take('many', ids.slice(0, 32))).toEqual([]);
  for (const timer of first) await finishTimer(broker, 'group', 'many', timer);
  const rest = await takeDueTimers(broker, 'group', 'many', 1, []);
  expect(rest.timers.map(({ id }) => id)).toEqual(ids.slice(32));
  expect(rest.waitMs / HOUR_MS).toBeCloseTo(1, 1);
});

test('a timer that is set again while it runs is kept, and a replaced holder gets nothing', async () => {
  await timersOn(broker).set('again', dueNow('a'));
  const [running] = await take('again', [], 5);
  await timersOn(broker).set('again', dueNow('a'));
  await finishTimer(broker, 'group', 'again', running);
  expect(await take('again', [], 4)).toEqual([]);
  expect(await take('again', [], 5)).toMatchObject([{ id: 'a', earlierStarts: 0 }]);
});

test('forgetting a group deletes all its timers', async () => {
  const timers = redisTimers(broker, 'gone', new OutageWaits(broker));
  for (const name of ['one', 'two']) await timers.set(name, dueNow('a'));
  expect(await broker.redis.keys('*{gone}*')).toHaveLength(5);
  await deleteTimers(broker, 'gone');
  expect(await broker.redis.keys('*{gone}*')).toEqual([]);
});

test('after two crashes, timers run alone', async () => {
  for (const id of ['a', 'b']) await timersOn(broker).set('crash', dueNow(id));
  expect([(await take('crash')).length, (await take('crash')).length]).toEqual([2, 2]);
  expect(await take('crash')).toMatchObject([{ id: 'a', earlierStarts: 2 }]);
  await timersOn(broker).set('crash', { id: 'new', due: { kind: 'at', ms: 1e12 } });
  expect(await take('crash', ['a'])).toEqual([]);
});

test('a timer that is due soon wakes the holder, also behind a running one that was set again', async () => {
  const subscriber = server.client.duplicate();
  onTestFinished(() => subscriber.disconnect());
  let wakeUps = 0;
  await subscriber.on('message', () => wakeUps++).subscribe(timerKeys(broker, 'group', 'wake')[0]);
  for (const [id, ms] of Object.entries({ running: 20_000, hidden: 30_000, distant: HOUR_MS })) {
    await timersOn(broker).set('wake', { id, due: { kind: 'after', ms } });
  }
  await subscriber.ping();
  expect(wakeUps).toBe(2);
});
