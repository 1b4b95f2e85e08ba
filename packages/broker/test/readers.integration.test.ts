import { startRedis, waitFor } from '@shardyard/harness';
import { append, leaseWith, numbered, test } from '@shardyard/harness/broker-fixtures';
import { partitionOf } from '@shardyard/protocol';
import { describe, expect } from 'vitest';
import { CacheReader, FencedError, GroupReader, readBacklog } from '../src/index.ts';

const groupReader = (broker, token, options = {}) =>
  new GroupReader(broker, leaseWith(token), { kind: 'interactions', partition: 0, group: 'bot', ...options });
const seen = ({ deliveries }) => deliveries.map(({ entry, attempt }) => `${entry.d}x${attempt}`);

test('a partition follows from the time in a snowflake', () => {
  expect(partitionOf('613425648685547541', 16)).toBe(8);
});

test('the cache reads a batch again until it commits', async ({ connect }) => {
  const broker = connect();
  const [id] = await append(broker, [['CHANNEL_CREATE', '{"name":"é"}']]);
  const first = await new CacheReader(broker, leaseWith(1), 0).next();
  expect(first.entries).toEqual([{ id, t: 'CHANNEL_CREATE', d: '{"name":"é"}', shard: 3, s: 7 }]);
  const heir = new CacheReader(broker, leaseWith(2), 0);
  expect(await heir.next()).toEqual(first);
  await heir.commit(first);
  await heir.commit(first);
  await append(broker, numbered(1));
  expect((await heir.next()).entries.map(({ d }) => d)).toEqual(['0']);
  expect((await readBacklog(broker)).groups).toMatchObject([{ group: 'cache', lag: 1 }]);
});

test('handlers read no further than the mark, and get the first note saved for an entry', async ({ connect }) => {
  const broker = connect();
  const cache = new CacheReader(broker, leaseWith(1), 0);
  const handler = groupReader(broker, 1, { kind: 'events' });
  const ids = await append(broker, numbered(2));
  const batch = await cache.next();
  await append(broker, numbered(2, 2));
  await cache.annotate([[ids[1], 'before']]);
  await cache.annotate([[ids[1], 'half applied']]);
  await cache.commit(batch);
  expect((await handler.next()).deliveries.map(({ entry, annotation: note }) => [entry.d, note])).toEqual([
    ['0', ''],
    ['1', 'before'],
  ]);
  const waiting = handler.next();
  await cache.commit(await cache.next());
  expect(seen(await waiting)).toEqual(['2x1', '3x1']);
});

test('an older token can neither read, note nor commit', async ({ connect }) => {
  const broker = connect();
  const [id] = await append(broker, numbered(1));
  await append(broker, numbered(1), 'interactions');
  const stale = new CacheReader(broker, leaseWith(1), 0);
  const batch = await stale.next();
  await new CacheReader(broker, leaseWith(2), 0).next();
  await expect(stale.annotate([[id, 'x']])).rejects.toThrow(FencedError);
  await expect(stale.commit(batch)).rejects.toThrow(FencedError);
  await groupReader(broker, 2).next();
  expect(await groupReader(broker, 1).next()).toBeUndefined();
});

test('the next holder gets what was unfinished first, and only what was started is a second attempt', async ({
  connect,
}) => {
  const broker = connect();
  const ids = await append(broker, numbered(3), 'interactions');
  const first = groupReader(broker, 1);
  await first.next();
  await first.acknowledge([ids[0]]);
  await first.returnUnstarted([ids[2]]);
  await append(broker, numbered(1, 3), 'interactions');
  const heir = groupReader(broker, 2);
  expect(seen(await heir.next())).toEqual(['1x2', '2x1']);
  expect(seen(await heir.next())).toEqual(['3x1']);
});

test('a reply that never arrived is read again as a first attempt', async ({ connect }) => {
  const broker = connect();
  await append(broker, numbered(2), 'interactions');
  await groupReader(broker, 1).next();
  expect(seen(await groupReader(broker, 1).next())).toEqual(['0x1', '1x1']);
});

test('unwanted types are passed over and leave nothing pending', async ({ connect }) => {
  const broker = connect();
  await append(
    broker,
    [
      ['TYPING', 'a'],
      ['MESSAGE', 'b'],
      ['MESSAGE_X', 'c'],
    ],
    'interactions',
  );
  expect(seen(await groupReader(broker, 1).next(() => ['MESSAGE']))).toEqual(['bx1']);
  expect((await readBacklog(broker)).groups).toMatchObject([{ lag: 0, pending: 1 }]);
});

test('batches are bounded in count and in bytes', async ({ connect }) => {
  const broker = connect();
  await append(broker, [...numbered(300), ...Array(3).fill(['BIG', 'x'.repeat(600_000)])]);
  const cache = new CacheReader(broker, leaseWith(1), 0);
  const sizes = [];
  while (sizes.length < 4) {
    const batch = await cache.next();
    sizes.push(batch.entries.length);
    await cache.commit(batch);
  }
  expect(sizes).toEqual([256, 45, 1, 1]);
});

test.for([
  { small: 0, most: 2 },
  { small: 8, most: 16 },
])(
  'after $small small entries, a read copies at most $most large ones',
  async ({ small, most }, { connect, redis, onTestFinished }) => {
    const broker = connect();
    await append(broker, [...numbered(small), ...Array(20).fill(['BIG', 'x'.repeat(300_000)])]);
    const monitor = await redis.client.monitor();
    onTestFinished(() => monitor.disconnect());
    const commands = [];
    monitor.on('monitor', (_time, args) => commands.push(args));
    const { entries } = await new CacheReader(broker, leaseWith(1), 0).next();
    await broker.redis.echo('done');
    await waitFor('the monitor to catch up', () => commands.some(([name]) => name === 'echo'));
    const ranges = commands.filter(([name, key]) => name === 'XRANGE' && key === broker.keys.stream('events', 0));
    const asked = ranges.reduce((sum, args) => sum + Number(args.at(-1)), 0);
    expect(entries).toHaveLength(small + 2);
    expect(asked).toBeGreaterThanOrEqual(entries.length);
    expect(asked - small).toBeLessThanOrEqual(most);
  },
);

test('an entry added with a plain XADD is found, whatever its fields', async ({ connect }) => {
  const broker = connect();
  const waiting = groupReader(broker, 1).next();
  await expect.poll(() => broker.redis.exists(broker.keys.stream('interactions', 0))).toBe(1);
  await broker.redis.xadd(broker.keys.stream('interactions', 0), '*', 'd', '{}', 'other', '1');
  expect((await waiting).deliveries).toMatchObject([{ entry: { t: '', d: '{}' } }]);
});

test('a group is made again after Redis comes back empty', async ({ connect, redis }) => {
  const broker = connect();
  const reader = groupReader(broker, 1);
  await append(broker, numbered(1), 'interactions');
  await reader.next();
  await redis.client.flushall();
  await append(broker, numbered(1, 1), 'interactions');
  expect((await reader.next()).deliveries.map(({ entry }) => entry.d)).toEqual(['1']);
});

test('a waiting read ends with its lease', async ({ connect }) => {
  const lease = leaseWith(1);
  const waiting = new CacheReader(connect(), lease, 0).next();
  lease.letGo.abort();
  expect(await waiting).toBeUndefined();
});

describe('after Redis has gone back in time', () => {
  async function rewindable(connect, onTestFinished) {
    const redis = await startRedis();
    onTestFinished(() => redis.close());
    const broker = connect({ url: redis.url });
    const rewind = async () => {
      await redis.kill();
      await redis.start();
      await waitFor('the connection', () => broker.redis.ping());
    };
    return { broker, save: () => redis.client.save(), rewind, reader: groupReader(broker, 1) };
  }

  test('whatever is handed out again is a second attempt, over any number of batches', async ({
    connect,
    onTestFinished,
  }) => {
    const { broker, save, rewind, reader } = await rewindable(connect, onTestFinished);
    await append(broker, numbered(300), 'interactions');
    await save();
    const readAll = async () => [...(await reader.next()).deliveries, ...(await reader.next()).deliveries];
    await readAll();
    await rewind();
    await append(broker, numbered(1), 'interactions');
    expect((await readAll()).map(({ attempt }) => attempt)).toEqual([...Array(300).fill(2), 1]);
  });

  test('lost acknowledgements are made again, and running events stay pending', async ({ connect, onTestFinished }) => {
    const { broker, save, rewind, reader } = await rewindable(connect, onTestFinished);
    const [running, ...done] = await append(broker, numbered(700), 'interactions');
    for (let batch = 0; batch < 3; batch++) await reader.next();
    await save();
    await reader.acknowledge(done);
    await rewind();
    const [next] = await append(broker, numbered(1, 700), 'interactions');
    expect(seen(await reader.next())).toEqual(['700x1']);
    const waiting = reader.next();
    const pending = () => broker.redis.xpending(broker.keys.stream('interactions', 0), 'bot', '-', '+', 1_000);
    await expect.poll(async () => (await pending()).map(([id]) => id)).toEqual([running, next]);
    await append(broker, numbered(1, 701), 'interactions');
    expect(seen(await waiting)).toEqual(['701x1']);
  });
});
