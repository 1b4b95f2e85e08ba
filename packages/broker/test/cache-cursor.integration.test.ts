import { ManualClock } from '@shardyard/async';
import { append, leaseWith, test } from '@shardyard/harness/broker-fixtures';
import fc from 'fast-check';
import { expect } from 'vitest';
import { Appender, CacheReader, EventClass, GroupReader, readBacklog, ShardWriter } from '../src/index.ts';

/** Sets up one partition whose cache wants only MESSAGE events, and has committed one batch. */
async function setUpPartition(broker) {
  const options = { generation: 1, shard: 0, shardCount: 1, isStandby: () => false, onRefused() {} };
  const writer = new ShardWriter(new Appender(broker), { ...options, lease: leaseWith(1) });
  await writer.open();
  let position = 0;
  const send = async (...types) => {
    for (const type of types) {
      const bytes = Buffer.from(String(++position));
      const event = { class: EventClass.shared, routingId: 1, t: Buffer.from(type), s: position };
      writer.append(0, { ...event, position, bytes, start: 0, end: bytes.length });
    }
    await writer.flush();
  };
  const sendGuildList = () => {
    writer.appendGuildList(++position, []);
    return writer.flush();
  };
  const cache = new CacheReader(broker, leaseWith(1), 0, ['MESSAGE']);
  await send('MESSAGE');
  await cache.commit(await cache.next());
  const lag = async () => (await readBacklog(broker)).groups.find(({ group }) => group === 'cache').lag;
  return { send, sendGuildList, cache, lag };
}

test("a cache removes the field with which the first release's gateway would move the cache cursor", async ({
  connect,
}) => {
  const broker = connect({ partitions: 1 });
  await broker.redis.hset(broker.keys.readers('events', 0), 'types:cache', ' OTHER ');
  await setUpPartition(broker);
  expect(await broker.redis.hexists(broker.keys.readers('events', 0), 'types:cache')).toBe(0);
});

test('handlers follow a cache of the first release, which leaves the copy of its cursor behind', async ({
  connect,
}) => {
  const broker = connect({ partitions: 1 });
  const { send } = await setUpPartition(broker);
  // Its clock stands still, so it checks the groups themselves only once.
  const deps = { ...broker, clock: new ManualClock() };
  const reader = new GroupReader(deps, leaseWith(1), { kind: 'events', partition: 0, group: 'bot' });
  expect((await reader.next()).deliveries).toHaveLength(1);
  await send('TYPING');
  await broker.redis.hset(broker.keys.readers('events', 0), 'token:cache', 2);
  await broker.redis.xgroup('SETID', broker.keys.stream('events', 0), 'cache', '$');
  await broker.redis.publish(broker.keys.cursorChannel(0), '');
  expect((await reader.next()).deliveries.map(({ entry }) => entry.t)).toEqual(['TYPING']);
});

test('a cache whose group was deleted makes it again, and reads from the oldest entry', async ({ connect }) => {
  const broker = connect({ partitions: 1 });
  const { send, cache } = await setUpPartition(broker);
  await broker.redis.xgroup('DESTROY', broker.keys.stream('events', 0), 'cache');
  await send('MESSAGE');
  await cache.commit(await cache.next());
  await send('MESSAGE');
  expect((await cache.next()).entries.map(({ d }) => d)).toEqual(['1', '2', '3']);
});

test('the cache cursor never passes an event that the cache wants, whoever wrote it', async ({ connect, task }) => {
  const batches = fc.array(fc.constantFrom('MESSAGE', 'TYPING', 'TYPING', 'TYPING'), { minLength: 1, maxLength: 3 });
  const steps = fc.array(fc.oneof({ arbitrary: batches, weight: 2 }, fc.constantFrom('plain XADD', 'apply', 'apply')), {
    minLength: 8,
  });
  let run = 0;
  const property = fc.asyncProperty(steps, async (all) => {
    const broker = connect({ partitions: 1, prefix: `${task.id}-${run++}` });
    const { send, cache, lag } = await setUpPartition(broker);
    let unread = [];
    for (const step of all) {
      if (step === 'plain XADD') {
        await append(broker, [['MESSAGE', '{}']]);
        unread.push('MESSAGE');
      } else if (step !== 'apply') {
        await send(...step);
        unread.push(...step);
      } else if (unread.includes('MESSAGE')) {
        const batch = await cache.next();
        expect(batch.entries.map(({ t }) => t)).toEqual(unread.filter((type) => type === 'MESSAGE'));
        await cache.commit(batch);
        unread = [];
      }
      expect(await lag()).toBe(unread.length);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test('a READY guild list reaches the cache once, between the events before and after it', async ({ connect }) => {
  const { send, sendGuildList, cache } = await setUpPartition(connect({ partitions: 1 }));
  await send('MESSAGE');
  await sendGuildList();
  await send('MESSAGE');
  const batches = [];
  while (batches.length < 3) {
    batches.push(await cache.next());
    await cache.commit(batches.at(-1));
  }
  expect(batches).toMatchObject([
    { entries: [{ d: '2' }], guildList: undefined },
    { entries: [], guildList: { shard: 0, shardCount: 1, guildIds: [], at: expect.any(Number) } },
    { entries: [{ d: '4' }], guildList: undefined },
  ]);
});

test('a read that finds only unwanted events moves the cache cursor without a commit', async ({ connect }) => {
  const broker = connect();
  const lease = leaseWith(1);
  const cache = new CacheReader(broker, lease, 0, ['MESSAGE']);
  expect(await cache.hasCursor()).toBe(false);
  await append(broker, [['TYPING', '{}']]);
  const waiting = cache.next();
  await expect.poll(() => cache.hasCursor()).toBe(true);
  lease.letGo.abort();
  expect(await waiting).toBeUndefined();
});
