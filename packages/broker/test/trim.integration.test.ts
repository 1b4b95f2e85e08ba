import { append, leaseWith, test } from '@shardyard/harness/broker-fixtures';
import { expect } from 'vitest';
import { CacheReader, GroupReader, readBacklog, trimStreams } from '../src/index.ts';
import { fairMaxLength } from '../src/streams/trim.ts';

// Redis trims only whole blocks of a stream. An entry of this size fills a block, so the counts are exact.
const large = (count) => Array.from({ length: count }, (_, at) => ['EVENT', String(at).padEnd(4_200)]);
const groupReader = (broker, group, token = 1) =>
  new GroupReader(broker, leaseWith(token), { kind: 'events', partition: 0, group });
const HIGH_LIMIT = { maxEvents: 1_000, keepMs: 0 };

async function applyAll(broker) {
  const cache = new CacheReader(broker, leaseWith(1), 0);
  const batch = await cache.next();
  await cache.annotate(batch.entries.map(({ id }) => [id, 'annotation']));
  await cache.commit(batch);
  return batch;
}

test('the longest streams are cut first', () => {
  expect(fairMaxLength([10, 500, 90], 200)).toBe(100);
  expect(fairMaxLength([10, 20], 30)).toBe(Number.POSITIVE_INFINITY);
});

test('entries and their annotations are removed only when every group has acknowledged them', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, large(10));
  await applyAll(broker);
  expect(await trimStreams(broker, HIGH_LIMIT), 'no handler has started yet').toBe(10);
  const [fast, slow] = [groupReader(broker, 'fast'), groupReader(broker, 'slow')];
  await Promise.all([fast.next(), slow.next()]);
  await fast.acknowledge(ids);
  await slow.acknowledge(ids.filter((_, at) => at !== 4));
  expect(await trimStreams(broker, { ...HIGH_LIMIT, keepMs: 600_000 })).toBe(10);
  expect(await trimStreams(broker, HIGH_LIMIT), 'a pending entry keeps only itself').toBe(1);
  expect(await broker.redis.xlen(broker.keys.annotations(0))).toBe(1);
  expect((await groupReader(broker, 'slow', 2).next()).deliveries).toMatchObject([{ entry: { id: ids[4] } }]);
  await slow.acknowledge([ids[4]]);
  expect(await trimStreams(broker, HIGH_LIMIT)).toBe(0);
  expect(await broker.losses.read()).toEqual([]);
});

test('entries are also kept for a group that another program reads with XREADGROUP', async ({ connect }) => {
  const broker = connect();
  const stream = broker.keys.stream('events', 0);
  const ids = await append(broker, large(5));
  await applyAll(broker);
  await broker.redis.xgroup('CREATE', stream, 'python', '0');
  await broker.redis.xreadgroup('GROUP', 'python', 'one', 'COUNT', 2, 'STREAMS', stream, '>');
  await broker.redis.xack(stream, 'python', ids[0], ids[1]);
  expect(await trimStreams(broker, HIGH_LIMIT)).toBe(3);
});

test('entries above the limit are counted exactly, and each group that missed them is told', async ({ connect }) => {
  const broker = connect();
  const early = await append(broker, large(4));
  await applyAll(broker);
  const reader = groupReader(broker, 'bot');
  await reader.next();
  await reader.acknowledge(early.slice(1));
  await append(broker, large(26));
  await applyAll(broker);
  await append(broker, large(2), 'events', 1);

  expect(await trimStreams(broker, { maxEvents: 12 })).toBe(12);
  await broker.losses.saved();
  expect(await broker.losses.read()).toMatchObject([
    { kind: 'broker-overflow', count: 16, lastReason: expect.stringContaining(`"bot"`) },
  ]);
  expect((await readBacklog(broker)).groups).toContainEqual(expect.objectContaining({ group: 'bot', lag: 10 }));
  expect(await groupReader(broker, 'bot', 2).next()).toMatchObject({ lost: 17, lostUnfinished: 1 });
});

test('each batch tells the cache about dropped entries, until the cache commits one', async ({ connect }) => {
  const broker = connect();
  await append(broker, large(8));
  await trimStreams(broker, { maxEvents: 5 });
  expect((await new CacheReader(broker, leaseWith(1), 0).next()).lost).toBe(3);
  expect((await applyAll(broker)).lost).toBe(3);
  await append(broker, large(1));
  expect((await applyAll(broker)).lost).toBe(0);
});

test('entries above the limit in bytes are dropped and counted', async ({ connect }) => {
  const broker = connect();
  await append(broker, large(100));
  await applyAll(broker);
  await broker.redis.xgroup('CREATE', broker.keys.stream('events', 0), 'bot', '0');
  const left = await trimStreams(broker, { ...HIGH_LIMIT, maxBytes: 200_000 });
  expect(left * 4_200).toBeLessThan(200_000);
  expect(left).toBeGreaterThan(15);
  await broker.losses.saved();
  expect(await broker.losses.read()).toMatchObject([
    { count: 100 - left, lastReason: expect.stringContaining('BROKER_MAX_BYTES') },
  ]);
});

test('without MEMORY USAGE, sizes are estimated, and a few large entries drop nothing', async ({
  connect,
  redis,
  onTestFinished,
}) => {
  await redis.client.acl('SETUSER', 'default', '-memory');
  onTestFinished(() => redis.client.acl('SETUSER', 'default', '+memory'));
  const broker = connect();
  await append(broker, [['GUILD_CREATE', 'x'.repeat(100_000)]]);
  await append(broker, large(99));
  expect(await trimStreams(broker, { ...HIGH_LIMIT, maxBytes: 600_000 })).toBe(100);
  const left = await trimStreams(broker, { ...HIGH_LIMIT, maxBytes: 200_000 });
  expect(left).toBe(Math.floor(200_000 / 4_220));
});

test('a full Redis can still be read, acknowledged and trimmed', async ({ connect, redis, onTestFinished }) => {
  const broker = connect();
  const ids = await append(broker, large(3));
  await redis.client.config('SET', 'maxmemory', '1');
  onTestFinished(() => redis.client.config('SET', 'maxmemory', '0'));
  await expect(append(broker, large(1))).rejects.toThrow('OOM');
  await applyAll(broker);
  const reader = groupReader(broker, 'bot');
  await reader.next();
  await reader.acknowledge(ids);
  expect(await trimStreams(broker, HIGH_LIMIT)).toBe(0);
});
