import { startRedis, waitFor } from '@shardyard/harness';
import { append, leaseWith, numbered, test } from '@shardyard/harness/broker-fixtures';
import { MAX_EVENT_BYTES } from '@shardyard/protocol';
import { describe, expect } from 'vitest';
import { CacheReader, FencedError, GroupReader, readAfter, readBacklog, readByIds } from '../src/index.ts';

const groupReader = (broker, token, options = {}) =>
  new GroupReader(broker, leaseWith(token), { kind: 'interactions', partition: 0, group: 'bot', ...options });
/** Describes each delivery as `<payload>x<attempt>`. */
const summarize = ({ deliveries }) => deliveries.map(({ entry, attempt }) => `${entry.d}x${attempt}`);

test('the cache reads a batch again until it commits', async ({ connect }) => {
  const broker = connect();
  const [id] = await append(broker, [['CHANNEL_CREATE', '{"name":"é"}']]);
  const first = await new CacheReader(broker, leaseWith(1), 0).next();
  expect(first.entries).toEqual([{ id, t: 'CHANNEL_CREATE', d: '{"name":"é"}', shard: 3, s: 7 }]);
  const nextHolder = new CacheReader(broker, leaseWith(2), 0);
  expect(await nextHolder.next()).toEqual(first);
  await nextHolder.commit(first);
  await nextHolder.commit(first);
  await append(broker, numbered(1));
  expect((await nextHolder.next()).entries.map(({ d }) => d)).toEqual(['0']);
  expect((await readBacklog(broker)).groups).toMatchObject([{ group: 'cache', lag: 1 }]);
});

test('handlers read only up to the cache cursor, and get the first annotation that was saved for an entry', async ({
  connect,
}) => {
  const broker = connect();
  const cache = new CacheReader(broker, leaseWith(1), 0);
  const handler = groupReader(broker, 1, { kind: 'events' });
  const ids = await append(broker, numbered(2));
  const batch = await cache.next();
  await append(broker, numbered(2, 2));
  await cache.annotate([[ids[1], 'before']]);
  await cache.annotate([[ids[1], 'half applied']]);
  await cache.commit(batch);
  expect((await handler.next()).deliveries.map(({ entry, annotation }) => [entry.d, annotation])).toEqual([
    ['0', ''],
    ['1', 'before'],
  ]);
  const waiting = handler.next();
  await cache.commit(await cache.next());
  expect(summarize(await waiting)).toEqual(['2x1', '3x1']);
});

test('an older token cannot read, annotate or commit', async ({ connect }) => {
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

test('the next holder gets pending entries first, and only started ones are second attempts', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, numbered(3), 'interactions');
  const first = groupReader(broker, 1);
  await first.next();
  await first.acknowledge([ids[0]]);
  await first.returnUnstarted([ids[2]]);
  await append(broker, numbered(1, 3), 'interactions');
  const nextHolder = groupReader(broker, 2);
  expect(summarize(await nextHolder.next())).toEqual(['1x2', '2x1']);
  expect(summarize(await nextHolder.next())).toEqual(['3x1']);
});

test('entries whose reply was lost are read again as first attempts', async ({ connect }) => {
  const broker = connect();
  await append(broker, numbered(2), 'interactions');
  await groupReader(broker, 1).next();
  expect(summarize(await groupReader(broker, 1).next())).toEqual(['0x1', '1x1']);
});

test('unwanted types are skipped and leave nothing pending', async ({ connect }) => {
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
  expect(summarize(await groupReader(broker, 1).next(() => ['MESSAGE']))).toEqual(['bx1']);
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
  { small: 0, max: 2 },
  { small: 8, max: 16 },
])(
  'after $small small entries, a read copies at most $max large ones',
  async ({ small, max }, { connect, redis, onTestFinished }) => {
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
    expect(asked - small).toBeLessThanOrEqual(max);
  },
);

test('an entry added with a plain XADD is found, whatever its fields', async ({ connect }) => {
  const broker = connect();
  const waiting = groupReader(broker, 1).next();
  await expect.poll(() => broker.redis.exists(broker.keys.stream('interactions', 0))).toBe(1);
  await broker.redis.xadd(broker.keys.stream('interactions', 0), '*', 'd', '{}', 'other', '1');
  expect((await waiting).deliveries).toMatchObject([{ entry: { t: '', d: '{}' } }]);
});

test('a group is created again after Redis restarts with no data', async ({ connect, redis }) => {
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

test('entries that a holder keeps running are skipped, and can be claimed once its instance has died', async ({
  connect,
}) => {
  const [earlier, later] = [connect(), connect()];
  const [kept] = await append(earlier, numbered(2), 'interactions');
  const first = groupReader(earlier, 1);
  await first.next();
  await first.keepRunning([kept]);
  const nextHolder = groupReader(later, 2);
  expect(summarize(await nextHolder.next())).toEqual(['1x2']);
  expect(await nextHolder.listOrphans([earlier.instance.id])).toEqual({ orphans: [], isAnyKept: true });
  const orphans = [{ id: kept, attempt: 2 }];
  expect(await nextHolder.listOrphans([])).toEqual({ orphans, isAnyKept: true });
  await nextHolder.claim(orphans);
  expect(await nextHolder.listOrphans([])).toEqual({ orphans: [], isAnyKept: false });
});

test('an older token cannot change or list pending entries', async ({ connect }) => {
  const broker = connect();
  const [id] = await append(broker, numbered(1), 'interactions');
  const stale = groupReader(broker, 1);
  await stale.next();
  await groupReader(broker, 2).next();
  await stale.returnUnstarted([id]);
  await stale.keepRunning([id]);
  await stale.claim([{ id, attempt: 9 }]);
  expect(await stale.listOrphans([])).toEqual({ orphans: [], isAnyKept: false });
  const pending = await broker.redis.xpending(broker.keys.stream('interactions', 0), 'bot', '-', '+', 10);
  expect(pending).toEqual([[id, '2', expect.any(Number), 2]]);
});

test('the consumer of an earlier holder is deleted once it has nothing pending', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, numbered(1), 'interactions');
  const first = groupReader(broker, 1);
  await first.next();
  await first.acknowledge(ids);
  await append(broker, numbered(1, 1), 'interactions');
  await groupReader(broker, 2).next();
  const consumers = await broker.redis.xinfo('CONSUMERS', broker.keys.stream('interactions', 0), 'bot');
  expect(consumers.map(([, name]) => name)).toEqual(['2']);
});

test('pending entries that are far apart keep their annotations', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, numbered(300));
  const cache = new CacheReader(broker, leaseWith(1), 0);
  await cache.annotate(ids.map((id, index) => [id, `annotation ${index}`]));
  const first = groupReader(broker, 1, { kind: 'events' });
  for (let batch = 0; batch < 2; batch++) {
    await cache.commit(await cache.next());
    await first.next();
  }
  await first.acknowledge(ids.slice(1, -1));
  const { deliveries } = await groupReader(broker, 2, { kind: 'events' }).next();
  expect(deliveries.map(({ annotation }) => annotation)).toEqual(['annotation 0', 'annotation 299']);
});

test('a payload above the size limit is delivered as an empty text', async ({ connect }) => {
  const broker = connect();
  await append(broker, [['BIG', 'x'.repeat(MAX_EVENT_BYTES + 1)]], 'interactions');
  expect((await groupReader(broker, 1).next()).deliveries).toMatchObject([{ entry: { t: 'BIG', d: '' } }]);
});

test('a read by ids leaves out trimmed entries, and stops when the batch is full', async ({ connect }) => {
  const broker = connect();
  const ids = await append(broker, [...numbered(2), ['BIG', 'x'.repeat(600_000)], ...numbered(1, 3)]);
  await new CacheReader(broker, leaseWith(1), 0).annotate([[ids[1], 'before']]);
  await broker.redis.xtrim(broker.keys.stream('events', 0), 'MAXLEN', 3);
  expect(await readByIds(broker, { kind: 'events', partition: 0 }, ids)).toMatchObject({
    covered: 3,
    entries: [
      { entry: { id: ids[1], d: '1' }, annotation: 'before' },
      { entry: { id: ids[2], t: 'BIG' }, annotation: '' },
    ],
  });
});

test('a read after an id returns the wanted types, and waits for the cache only for events', async ({ connect }) => {
  const broker = connect();
  const read = (kind) => readAfter(broker, { kind, partition: 0 }, '0-0', ['EVENT']);
  const entries = [...numbered(1), ['TYPING', '{}']];
  const [, lastId] = await append(broker, entries);
  await append(broker, entries, 'interactions');
  expect((await read('interactions')).entries).toMatchObject([{ entry: { d: '0' } }]);
  expect(await read('events')).toEqual({ last: '0-0', more: false, entries: [] });
  const cache = new CacheReader(broker, leaseWith(1), 0);
  await cache.commit(await cache.next());
  expect(await read('events')).toMatchObject({ last: lastId, more: false, entries: [{ entry: { d: '0' } }] });
});

describe('after Redis lost recent writes', () => {
  /** `restoreLastSave` restarts Redis with the data that it had at the last `save`. */
  async function startRestorableRedis(connect, onTestFinished) {
    const redis = await startRedis();
    onTestFinished(() => redis.close());
    const broker = connect({ url: redis.url });
    const restoreLastSave = async () => {
      await redis.kill();
      await redis.start();
      await waitFor('the connection', () => broker.redis.ping());
    };
    return { broker, save: () => redis.client.save(), restoreLastSave, reader: groupReader(broker, 1) };
  }

  test('every entry that is delivered again is a second attempt, over any number of batches', async ({
    connect,
    onTestFinished,
  }) => {
    const { broker, save, restoreLastSave, reader } = await startRestorableRedis(connect, onTestFinished);
    await append(broker, numbered(300), 'interactions');
    await save();
    const readAll = async () => [...(await reader.next()).deliveries, ...(await reader.next()).deliveries];
    await readAll();
    await restoreLastSave();
    await append(broker, numbered(1), 'interactions');
    expect((await readAll()).map(({ attempt }) => attempt)).toEqual([...Array(300).fill(2), 1]);
  });

  test('lost acknowledgements are sent again, and running events stay pending', async ({ connect, onTestFinished }) => {
    const { broker, save, restoreLastSave, reader } = await startRestorableRedis(connect, onTestFinished);
    const [running, ...done] = await append(broker, numbered(700), 'interactions');
    for (let batch = 0; batch < 3; batch++) await reader.next();
    await save();
    await reader.acknowledge(done);
    await restoreLastSave();
    const [next] = await append(broker, numbered(1, 700), 'interactions');
    expect(summarize(await reader.next())).toEqual(['700x1']);
    const waiting = reader.next();
    const pending = () => broker.redis.xpending(broker.keys.stream('interactions', 0), 'bot', '-', '+', 1_000);
    await expect.poll(async () => (await pending()).map(([id]) => id)).toEqual([running, next]);
    await append(broker, numbered(1, 701), 'interactions');
    expect(summarize(await waiting)).toEqual(['701x1']);
  });
});
