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

/** Returns a list that gets the name of the receiver each time that a message is published. */
async function recordWakeUps(broker) {
  const wakeUps = [];
  const channels = { cache: broker.keys.appendedChannel('events', 0), handlers: broker.keys.cursorChannel(0) };
  for (const [name, channel] of Object.entries(channels)) {
    await new Promise((onListening) =>
      broker.subscriptions.add(channel, { onListening, onMessage: () => wakeUps.push(name) }),
    );
  }
  return wakeUps;
}

test('events that the cache does not want reach handlers without waking it', async ({ connect }) => {
  const broker = connect({ partitions: 1 });
  const { send, sendGuildList } = await setUpPartition(broker);
  const wakeUps = await recordWakeUps(broker);
  await send('TYPING', 'MESSAGE_X');
  const { deliveries } = await new GroupReader(broker, leaseWith(1), {
    kind: 'events',
    partition: 0,
    group: 'bot',
  }).next();
  expect(deliveries.map(({ entry }) => entry.t)).toEqual(['MESSAGE', 'TYPING', 'MESSAGE_X']);
  await sendGuildList();
  await send('MESSAGE');
  await send('TYPING');
  await expect.poll(() => wakeUps).toEqual(['handlers', 'cache', 'cache', 'cache']);
});

test('the event types that a later holder wants apply from its first read', async ({ connect }) => {
  const broker = connect({ partitions: 1 });
  const { send, lag } = await setUpPartition(broker);
  const nextHolder = new CacheReader(broker, leaseWith(2), 0, ['MESSAGE', 'PRESENCE']);
  await send('MESSAGE');
  await nextHolder.commit(await nextHolder.next());
  await send('PRESENCE');
  expect(await lag()).toBe(1);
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
        if (unread.length > 0 || step.includes('MESSAGE')) unread.push(...step);
      } else if (unread.length > 0) {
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
