import { append, leaseWith, test } from '@shardyard/harness/broker-fixtures';
import fc from 'fast-check';
import { expect } from 'vitest';
import { Appender, CacheReader, EventClass, GroupReader, readBacklog, ShardWriter } from '../src/index.ts';

/** One partition whose cache wants only MESSAGE, and has read once. */
async function partitionOn(broker) {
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
  const announce = () => {
    writer.appendGuildList(++position, []);
    return writer.flush();
  };
  const cache = new CacheReader(broker, leaseWith(1), 0, ['MESSAGE']);
  await send('MESSAGE');
  await cache.commit(await cache.next());
  const lag = async () => (await readBacklog(broker)).groups.find(({ group }) => group === 'cache').lag;
  return { send, announce, cache, lag };
}

async function ringsOn(broker) {
  const rings = [];
  const channels = { cache: broker.keys.appendedChannel('events', 0), handlers: broker.keys.appliedChannel(0) };
  for (const [name, channel] of Object.entries(channels)) {
    await new Promise((onListening) =>
      broker.subscriptions.add(channel, { onListening, onMessage: () => rings.push(name) }),
    );
  }
  return rings;
}

test('events that the cache does not want reach handlers without waking it', async ({ connect }) => {
  const broker = connect({ partitions: 1 });
  const { send, announce } = await partitionOn(broker);
  const rings = await ringsOn(broker);
  await send('TYPING', 'MESSAGE_X');
  const { deliveries } = await new GroupReader(broker, leaseWith(1), {
    kind: 'events',
    partition: 0,
    group: 'bot',
  }).next();
  expect(deliveries.map(({ entry }) => entry.t)).toEqual(['MESSAGE', 'TYPING', 'MESSAGE_X']);
  await announce();
  await send('MESSAGE');
  await send('TYPING');
  await expect.poll(() => rings).toEqual(['handlers', 'cache', 'cache', 'cache']);
});

test("a later holder's wishes count from its first read", async ({ connect }) => {
  const broker = connect({ partitions: 1 });
  const { send, lag } = await partitionOn(broker);
  const heir = new CacheReader(broker, leaseWith(2), 0, ['MESSAGE', 'PRESENCE']);
  await send('MESSAGE');
  await heir.commit(await heir.next());
  await send('PRESENCE');
  expect(await lag()).toBe(1);
});

test('the mark never passes an event that the cache wants, whoever wrote it', async ({ connect, task }) => {
  const batches = fc.array(fc.constantFrom('MESSAGE', 'TYPING', 'TYPING', 'TYPING'), { minLength: 1, maxLength: 3 });
  const steps = fc.array(fc.oneof({ arbitrary: batches, weight: 2 }, fc.constantFrom('foreign', 'apply', 'apply')), {
    minLength: 8,
  });
  let run = 0;
  const holds = fc.asyncProperty(steps, async (all) => {
    const broker = connect({ partitions: 1, prefix: `${task.id}-${run++}` });
    const { send, cache, lag } = await partitionOn(broker);
    let unread = [];
    for (const step of all) {
      if (step === 'foreign') {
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
  await fc.assert(holds, { seed: 1, numRuns: 25 });
});
