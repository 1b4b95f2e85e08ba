import { connectBroker, interceptScripts, startRedis, type TestRedis, waitFor } from '@shardyard/harness';
import { leaseWith } from '@shardyard/harness/broker-fixtures';
import { partitionOf } from '@shardyard/protocol';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { align } from '../src/appends/align.ts';
import { partitionsOfShard } from '../src/appends/writer.ts';
import { Appender, type Broker, EventClass, GroupReader, ReshardOverlap, ShardWriter } from '../src/index.ts';

let redis: TestRedis;
let broker: Broker;

beforeAll(async () => {
  redis = await startRedis();
  broker = connectBroker(redis.url, { partitions: 2 });
  await waitFor('Redis', () => broker.isConnected);
});
beforeEach(() => redis.client.flushall().then(() => {}));
afterAll(async () => {
  await broker.close();
  await redis.close();
});

async function claim({ token = 1, generation = 1, isStandby = false, link = broker } = {}) {
  const state = { isHeld: true, refusals: [] as string[] };
  const writer = new ShardWriter(new Appender(link), {
    lease: { token, isHeld: () => state.isHeld, isLost: () => false },
    generation,
    shard: 0,
    shardCount: 1,
    isStandby: () => isStandby,
    onRefused: (verdict) => state.refusals.push(verdict),
  });
  const marks = await writer.open();
  let position = 0;
  const add = (d: string, { partition = 0, kind = EventClass.shared as EventClass, subject = 1 } = {}) => {
    const bytes = Buffer.from(d);
    position++;
    writer.append(partition, {
      position,
      class: kind,
      routingId: subject,
      t: Buffer.from('E'),
      s: position,
      bytes,
      start: 0,
      end: bytes.length,
    });
    writer.advanceTo(position);
  };
  return { writer, marks, state, add };
}

const entries = (kind: 'events' | 'interactions' = 'events') =>
  redis.client.xrange(broker.keys.stream(kind, 0), '-', '+');
const stored = async (kind?: 'interactions') => (await entries(kind)).map(([, fields]) => fields[3]);

test('stores exactly t, d, shard and s, in order and in batches of any size, and rings', async () => {
  const { writer, add } = await claim();
  let rings = 0;
  await new Promise<void>((onListening) => {
    broker.subscriptions.add(broker.keys.appendedChannel('events', 0), { onListening, onMessage: () => rings++ });
  });
  const texts = ['é\0"', 'x'.repeat(1_000_000), ...Array.from({ length: 3_000 }, (_, index) => `${index}`)];
  for (const text of texts) add(text);
  expect(await writer.flush()).toBe(true);
  const expected = texts.map((d, index) => ['t', 'E', 'd', d, 'shard', '0', 's', `${index + 1}`]);
  expect((await entries()).map(([, fields]) => fields)).toEqual(expected);
  await expect.poll(() => rings).toBeGreaterThan(0);
});

test('a batch whose reply was lost is sent again and stored once', async () => {
  let losesReply = false;
  const redisLosingReply = interceptScripts(broker.redis, async (run) => {
    const reply = await run();
    if (!losesReply) return reply;
    losesReply = false;
    throw new Error('Connection is closed.');
  });
  const { writer, add } = await claim({ link: { ...broker, redis: redisLosingReply } as Broker });
  add('a');
  losesReply = true;
  await writer.flush();
  expect([losesReply, await stored()]).toEqual([false, ['a']]);
});

test('a new holder fences the old one out, and skips what each partition has', async () => {
  const old = await claim();
  old.writer.resumeState = 'session';
  old.add('a');
  await old.writer.flush();
  const next = await claim({ token: 2 });
  expect(next.marks).toEqual([0, 1].map((partition) => ({ partition, position: 1, resumeState: 'session' })));
  old.add('stale');
  expect([await old.writer.flush(), old.state.refusals]).toEqual([false, ['fenced']]);
  next.add('a');
  next.add('b');
  await next.writer.flush();
  expect(await stored()).toEqual(['a', 'b']);
  expect((await claim({ token: 1 })).marks).toBeUndefined();
});

test('nothing is sent while the lease is in doubt', async () => {
  const { writer, add, state } = await claim();
  state.isHeld = false;
  add('a');
  const flushing = writer.flush();
  await (await claim({ generation: 0 })).writer.flush();
  expect(await stored()).toEqual([]);
  state.isHeld = true;
  expect([await flushing, await stored()]).toEqual([true, ['a']]);
});

test('a partition that has gone back in time refuses what would leave a hole', async () => {
  const { writer, add, state } = await claim();
  add('a');
  await writer.flush();
  await redis.client.flushall();
  add('b');
  expect([await writer.flush(), state.refusals, await stored()]).toEqual([false, ['behind'], []]);
});

test('what is appended again because Redis lost it is marked, and a second attempt for handlers', async () => {
  const first = await claim();
  first.add('a', { kind: EventClass.interaction });
  await first.writer.flush();
  await redis.client.flushall();
  const { writer, add } = await claim();
  writer.inheritSent(first.writer.sent());
  for (const text of 'ab') add(text, { kind: EventClass.interaction });
  await writer.flush();
  expect((await entries('interactions')).map(([, fields]) => fields.slice(8))).toEqual([['replayed', '1'], []]);
  const reader = new GroupReader(broker, leaseWith(1), { kind: 'interactions', partition: 0, group: 'bot' });
  expect((await reader.next()).deliveries.map(({ attempt }) => attempt)).toEqual([2, 1]);
});

test('a shard writes to every partition that its guilds can be in', () => {
  const property = fc.property(
    fc.bigInt(0n, 2n ** 64n),
    fc.integer({ min: 1, max: 100 }),
    fc.integer({ min: 1, max: 64 }),
    (id, count, partitions) => {
      expect(partitionsOfShard(partitionOf(`${id}`, count), count, partitions)).toContain(
        partitionOf(`${id}`, partitions),
      );
    },
  );
  fc.assert(property, { seed: 1 });
  expect(partitionsOfShard(19, 32, 16)).toEqual([3]);
});

describe('an overlap', () => {
  const overlapOf = (token = 1) =>
    new ReshardOverlap(broker, { token, oldGeneration: 1, oldCount: 1, newGeneration: 2 });

  test('hands over each event once, however the two sets lag and whatever repeats', async () => {
    const moment = fc.record({
      events: fc.array(fc.constantFrom('a', 'a', 'b', 'i'), { maxLength: 3 }),
      old: fc.nat(4),
      new: fc.nat(4),
    });
    const property = fc.asyncProperty(fc.array(moment, { minLength: 12, maxLength: 12 }), async (moments) => {
      await redis.client.flushall();
      const sets = {
        old: { ...(await claim()), at: 0 },
        new: { ...(await claim({ generation: 2, isStandby: true })), at: 0 },
      };
      const truth: string[] = [];
      const deliver = async (name: 'old' | 'new', count = truth.length) => {
        const set = sets[name];
        for (const d of truth.slice(set.at, set.at + count))
          set.add(d, { kind: d[0] === 'i' ? EventClass.interaction : EventClass.shared });
        set.at = Math.min(truth.length, set.at + count);
        await set.writer.flush();
      };
      const timePasses = async () => {
        const { events = [], old = 0, new: fresh = 0 } = moments.shift() ?? {};
        truth.push(...events.map((name, index) => (name === 'i' ? `i${moments.length}.${index}` : name)));
        await deliver('old', old);
        await deliver('new', fresh);
      };
      const overlap = overlapOf();
      await overlap.warm([]);
      const steps = [
        ['trail', 'new'],
        ['shadow', 'old'],
        ['oldMark', 'new'],
        ['newMark', 'old'],
        ['frozen', 'new'],
      ] as const;
      for (const [step, catchingUp] of steps) {
        await timePasses();
        expect(await overlap.step(step)).toBe(true);
        if (step === 'oldMark') truth.push('unlike the others');
        await deliver(catchingUp);
        await timePasses();
      }
      expect(await overlap.release()).toEqual({ unaligned: 0, forgotten: 0 });
      await timePasses();
      await deliver('old');
      await deliver('new');
      expect(await stored()).toEqual(truth.filter((d) => d[0] !== 'i'));
      expect(await stored('interactions')).toEqual(truth.filter((d) => d[0] === 'i'));
    });
    await fc.assert(property, { seed: 2, numRuns: 60 });
  });

  test('that is called off doubles nothing, and its coordinator is fenced', async () => {
    const [old, coming] = [await claim(), await claim({ generation: 2, isStandby: true })];
    const first = overlapOf();
    await first.warm([]);
    await first.step('trail');
    await first.step('shadow');
    const deliver = ({ add, writer }: typeof old) => {
      add('event');
      add('interaction', { kind: EventClass.interaction });
      return writer.flush();
    };
    await deliver(coming);
    await overlapOf(2).end();
    await deliver(old);
    expect([await stored(), await stored('interactions')]).toEqual([['event'], ['interaction']]);
    await expect(first.step('frozen')).rejects.toThrow('newer lease');
  });
});

describe('aligning', () => {
  /** Such as `o:a@0 oldMark n:a@5`. */
  const keeps = (trail: string) =>
    align(
      trail.split(' ').map((step) => {
        const [, side, digest = '', at = 0] = /^([on]):(\w)(?:@(\d+))?$/.exec(step) ?? [];
        return side
          ? { kind: side === 'o' ? 'old' : 'new', subject: '1', digest, at: Number(at) }
          : { kind: step as 'oldMark' };
      }),
    );

  test('tells one event that both sets got from two events that look alike', () => {
    expect(keeps('o:a n:a oldMark newMark').keep).toEqual([false]);
    expect(keeps('oldMark newMark o:a n:a').keep).toEqual([false]);
    expect(keeps('o:a oldMark newMark n:a').keep).toEqual([true]);
  });

  test('goes by arrival times when a guild does nothing but repeat itself', () => {
    const trail = 'o:a@0 o:a@10 n:a@11 oldMark o:a@20 n:a@21 newMark o:a@30 n:a@31 n:a@41';
    expect(keeps(trail)).toEqual({ keep: [false, false, false, true], unaligned: 0 });
  });

  test('goes by content, and loses nothing, when the sets disagree', () => {
    expect(keeps('oldMark o:a o:b n:b n:x n:a newMark n:a')).toEqual({
      keep: [false, true, false, true],
      unaligned: 1,
    });
  });
});
