import { connectBroker, startRedis, type TestRedis } from '@shardyard/harness';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { PermitStore } from '../src/permit-store.ts';

/** Longer than any test, so a window ends only when a test ends it. */
const WINDOW_MS = 600_000;
const DAY_MS = 86_400_000;

let server: TestRedis;
let testCount = 0;
beforeAll(async () => {
  server = await startRedis();
});
afterAll(() => server.close());

const request = (shard: number, id = `permit-${shard}`) => ({ shard, id, holdsPermit: true });

async function setUp() {
  const broker = connectBroker(server.url, { prefix: `test${++testCount}` });
  onTestFinished(() => broker.close());
  await expect.poll(() => broker.redis.ping()).toBe('PONG');
  const store = new PermitStore(broker, WINDOW_MS);
  const key = (name: string) => broker.keys.named(`{identify}:${name}`);
  return {
    store,
    redis: broker.redis,
    key,
    async saveLimits(max_concurrency: number, remaining = 10) {
      const session_start_limit = { total: 10, remaining, reset_after: 60_000, max_concurrency };
      await store.saveLimits({ url: 'ws://127.0.0.1', shards: 1, ageMs: 0, session_start_limit });
      // No permit is granted in the millisecond in which the first limits are saved. Redis uses this machine's clock.
      const savedAt = Date.now();
      await expect.poll(() => Date.now(), { interval: 1 }).toBeGreaterThan(savedAt);
    },
    grant: async (...shards: number[]) => (await store.grant(shards.map((shard) => request(shard)))).grantedIds,
    remaining: async () => (await store.grant([])).budget?.remaining,
    windowOf: async (bucket: number) => ((await broker.redis.hget(key('windows'), String(bucket))) ?? '').split(' '),
  };
}

test("grants and changes nothing until Discord's limits are saved", async () => {
  const { store, redis, key } = await setUp();
  expect(await store.grant([request(0)])).toMatchObject({ budget: undefined, grantedIds: [] });
  await store.release(request(0));
  await store.refund(request(0));
  expect(await redis.exists(key('budget'), key('windows'), key('permits'))).toBe(0);
});

test('grants one permit in each bucket, and reserves a busy bucket for its lowest shard', async () => {
  const { store, redis, key, saveLimits, grant, remaining } = await setUp();
  await saveLimits(2);
  expect(await grant(0, 1, 2)).toEqual(['permit-0', 'permit-1']);
  expect(await redis.hget(key('windows'), 'first:0')).toMatch(/^\d+ 2$/);
  await redis.hset(key('windows'), 'first:0', `${Date.now() + WINDOW_MS} 2`);
  await store.refund(request(0));
  expect([await grant(4), await grant(2), await remaining()]).toEqual([[], ['permit-2'], 8]);
});

test('refunds a permit once, and does not free the bucket of a newer permit', async () => {
  const { store, saveLimits, grant, remaining } = await setUp();
  await saveLimits(1);
  await grant(0);
  await store.refund(request(0));
  expect([await remaining(), await grant(1)]).toEqual([10, ['permit-1']]);
  await store.refund(request(0));
  expect([await remaining(), await grant(2)]).toEqual([9, []]);
});

test('starts the window at a release, but does not shorten the window of a newer permit', async () => {
  const { store, redis, key, saveLimits, grant, windowOf } = await setUp();
  await saveLimits(1);
  await grant(0);
  const held = await windowOf(0);
  await store.release(request(0, 'older'));
  expect(await windowOf(0)).toEqual(held);
  await store.release(request(0));
  const [endsAt, label] = await windowOf(0);
  expect([Number(endsAt) < Number(held[0]), label]).toEqual([true, '-']);
  await redis.hset(key('windows'), '0', '1 newer');
  await store.release(request(0, 'older'));
  expect(Number((await windowOf(0))[0])).toBeGreaterThanOrEqual(Number(endsAt));
});

test("keeps its own count within the range that Discord's count allows", async () => {
  const { saveLimits, grant, remaining } = await setUp();
  await saveLimits(2);
  await grant(0, 1);
  await saveLimits(2, 10);
  expect(await remaining()).toBe(8);
  await saveLimits(2, 5);
  expect(await remaining()).toBe(5);
});

test('keeps the last identify, and refills the budget when its time has come', async () => {
  const { store, redis, key, saveLimits, grant } = await setUp();
  await saveLimits(2, 2);
  expect(await grant(0, 1)).toEqual(['permit-0']);
  await redis.hset(key('budget'), 'resetAt', Date.now() - 1_000);
  const { budget, grantedIds } = await store.grant([request(1)]);
  expect([budget?.remaining, grantedIds]).toEqual([8, ['permit-1']]);
  expect(budget?.resetAfterMs).toBeGreaterThan(DAY_MS / 2);
});

test('waits for running windows after the concurrency changes, and after Redis loses its data', async () => {
  const { redis, key, saveLimits, grant } = await setUp();
  await saveLimits(1);
  await grant(0);
  await saveLimits(2);
  expect(await grant(1)).toEqual([]);
  await redis.del(key('budget'), key('windows'), key('permits'));
  await saveLimits(2);
  expect(await grant(1)).toEqual([]);
});

test('grants every request at a concurrency of 0', async () => {
  const { store, saveLimits, grant, remaining } = await setUp();
  await saveLimits(0, 1);
  expect(await grant(0, 1)).toEqual(['permit-0', 'permit-1']);
  await store.release(request(0));
  await store.refund(request(1));
  expect(await remaining()).toBe(1);
});
