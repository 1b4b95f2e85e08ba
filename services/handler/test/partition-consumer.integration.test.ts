import { pause, systemClock } from '@shardyard/async';
import { loadModules } from '@shardyard/bot';
import { connectBroker, startRedis, type TestRedis } from '@shardyard/harness';
import { Metrics } from '@shardyard/service';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { DeadLetters } from '../src/dead-letters.ts';
import { Acknowledger } from '../src/delivery/acknowledger.ts';
import { InteractionAges } from '../src/delivery/interaction-ages.ts';
import { PartitionConsumer } from '../src/delivery/partition-consumer.ts';
import { PoisonDetector } from '../src/delivery/poison-detector.ts';
import { Scheduler } from '../src/delivery/scheduler.ts';
import { declareMetrics } from '../src/metrics.ts';
import { Runner } from '../src/running/runner.ts';
import { Watches } from '../src/running/watches.ts';

const address = { kind: 'events', partition: 0 };
const ignore = () => {};
let redis: TestRedis;
let prefixes = 0;

beforeAll(async () => {
  redis = await startRedis();
});
afterAll(() => redis.close());

/** Starts a consumer of one partition on a real Redis, with a lease that the test controls. */
async function setUp(module) {
  const broker = connectBroker(redis.url, { prefix: `consumer${prefixes++}`, partitions: 1 });
  const stream = broker.keys.stream('events', 0);
  await broker.calls.whenListening();
  await broker.redis.xgroup('CREATE', stream, 'cache', '0', 'MKSTREAM');
  const log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
  const host = { clock: systemClock, tools: { log }, peers: {} };
  const modules = await loadModules(host, new Map([['test', module]]));
  const deadLetters = new DeadLetters(broker, 'group', (text) => text.replaceAll('hunter2', '[redacted]'));
  const shared = { broker, deadLetters, metrics: declareMetrics(new Metrics()), watches: new Watches(broker) };
  const lease = { token: 1, held: true, isHeld: () => lease.held, isLost: () => true };
  const deps = {
    ...shared,
    group: 'group',
    runner: new Runner({ ...shared, host, modules: () => modules, timeoutMs: 60_000 }),
    acknowledger: new Acknowledger(broker),
    poisonDetector: new PoisonDetector(broker, 'group'),
    interactionAges: new InteractionAges(systemClock),
    queueTotals: { jobCount: 0, bytes: 0, idOnlyCount: 0 },
    scheduler: new Scheduler(systemClock, 10, 1),
    wantedTypes: () => modules.wantedTypes,
  };
  const consumer = new PartitionConsumer(deps, lease, address);
  onTestFinished(async () => {
    await consumer.handOver(AbortSignal.abort());
    await broker.close();
  });
  async function append(payloads) {
    const batch = broker.redis.multi();
    for (const data of payloads) batch.xadd(stream, '*', 't', 'TYPING_START', 'd', JSON.stringify(data));
    await batch.xgroup('SETID', stream, 'cache', '$').publish(broker.keys.cursorChannel(0), '').exec();
  }
  const pending = async () => (await broker.redis.xpending(stream, 'group'))[0];
  return { ...deps, lease, stream, append, pending };
}

/** Creates a module whose handlers all wait until the test calls `unblock`. */
function blockedModule() {
  const seen = [];
  let unblock = ignore;
  const unblocked = new Promise((resolve) => {
    unblock = resolve;
  });
  return { seen, unblock, module: (bot) => bot.on('TYPING_START', ({ data }) => seen.push(data.n) && unblocked) };
}

const numberedEvents = (count, fields = {}) =>
  Array.from({ length: count }, (_, n) => ({ guild_id: '1', n, ...fields }));

test('no handler starts while the renewal of the lease is overdue, and all start once it is renewed', async () => {
  const { seen, unblock, module } = blockedModule();
  const { lease, append, pending } = await setUp(module);
  await append(numberedEvents(3));
  await expect.poll(() => seen).toEqual([0]);
  lease.held = false;
  unblock();
  await expect.poll(pending).toBe(2);
  await pause(systemClock, 300);
  expect(seen).toEqual([0]);
  lease.held = true;
  await expect.poll(pending).toBe(0);
  expect(seen).toEqual([0, 1, 2]);
});

test('read-ahead is bounded in bytes, and id-only entries that the broker trims are counted as lost', async () => {
  const { seen, unblock, module } = blockedModule();
  const { broker, stream, queueTotals, append, pending } = await setUp(module);
  await append(numberedEvents(50, { padding: 'x'.repeat(100_000) }));
  await expect.poll(() => queueTotals.jobCount + queueTotals.idOnlyCount).toBe(49);
  expect(queueTotals.bytes).toBeLessThan(2 ** 20 + 100_100);
  const count = queueTotals.jobCount;
  await broker.redis.xtrim(stream, 'MAXLEN', 10);
  unblock();
  await expect.poll(pending).toBe(0);
  expect(seen).toEqual(numberedEvents(50).flatMap(({ n }) => (n <= count || n >= 40 ? n : [])));
  expect(broker.losses.recordedHere.get('broker-overflow')).toBe(50 - seen.length);
  expect(queueTotals).toEqual({ jobCount: 0, bytes: 0, idOnlyCount: 0 });
});

test('dead letters are bounded, hide secrets, accept any thrown value, and are written while Redis is full', async () => {
  let isFull: Promise<unknown>;
  const { deadLetters, append, pending } = await setUp((bot) =>
    bot.on('TYPING_START', async ({ data }) => {
      isFull ??= redis.client.config('SET', 'maxmemory', 1);
      await isFull;
      throw data.n === 1003 ? Object.create(null) : new Error('hunter2');
    }),
  );
  onTestFinished(() => redis.client.config('SET', 'maxmemory', 0));
  await append(numberedEvents(1005, { text: 'hunter2' }));
  await expect.poll(async () => (await deadLetters.list()).at(-2)?.error).toMatch(/null prototype/);
  await expect.poll(pending).toBe(0);
  const summaries = await deadLetters.list();
  expect(summaries).toHaveLength(1000);
  expect(JSON.stringify(await deadLetters.read(summaries[0].id))).toMatch(
    /Error: \[redacted\].*"n\\":5,.*\[redacted\]/,
  );
});

test('a wait that starts far back in the stream finds events that arrived before it was opened', async () => {
  const found = [];
  const { append } = await setUp((bot) =>
    bot.on('TYPING_START', async ({ data, waitFor }) => {
      if (data.wants === undefined) return;
      found.push((await waitFor('TYPING_START', { check: ({ n }) => n === data.wants }))?.data.n);
    }),
  );
  await append([{ wants: 2999 }, ...numberedEvents(1000), { wants: 5 }, ...numberedEvents(3000)]);
  await expect.poll(() => found.toSorted()).toEqual([2999, 5]);
});
