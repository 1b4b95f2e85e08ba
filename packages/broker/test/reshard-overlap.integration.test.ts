import fc from 'fast-check';
import { expect } from 'vitest';
import { type Broker, EventClass, OverlapStep, ReshardOverlap } from '../src/index.ts';
import { openWriter, storedPayloads, test } from './writer-fixture.ts';

const overlapOf = (broker: Broker, token = 1) =>
  new ReshardOverlap(broker, { token, oldGeneration: 1, oldShardCount: 1, newGeneration: 2 });

test('each event is appended once, however far the two sets lag and whichever events repeat', async ({ broker }) => {
  // In each moment Discord sends some events ('i' is an interaction), and each set receives some of those it lacks.
  const moment = fc.record({
    events: fc.array(fc.constantFrom('a', 'a', 'b', 'i'), { maxLength: 3 }),
    old: fc.nat(4),
    new: fc.nat(4),
  });
  const property = fc.asyncProperty(fc.array(moment, { minLength: 12, maxLength: 12 }), async (moments) => {
    await broker.redis.flushall();
    const sets = {
      old: { ...(await openWriter(broker)), received: 0 },
      new: { ...(await openWriter(broker, { generation: 2, isStandby: true })), received: 0 },
    };
    const dispatched: string[] = [];
    const deliver = async (name: 'old' | 'new', count = dispatched.length) => {
      const set = sets[name];
      for (const d of dispatched.slice(set.received, set.received + count))
        set.add(d, d[0] === 'i' ? EventClass.interaction : EventClass.shared);
      set.received = Math.min(dispatched.length, set.received + count);
      await set.writer.flush();
    };
    const playNextMoment = async () => {
      const { events = [], old: oldCount = 0, new: newCount = 0 } = moments.shift() ?? {};
      dispatched.push(...events.map((name, index) => (name === 'i' ? `i${moments.length}.${index}` : name)));
      await deliver('old', oldCount);
      await deliver('new', newCount);
    };
    const overlap = overlapOf(broker);
    await overlap.warm([]);
    const steps = [
      [OverlapStep.logging, 'new'],
      [OverlapStep.holding, 'old'],
      [OverlapStep.oldBoundary, 'new'],
      [OverlapStep.newBoundary, 'old'],
      [OverlapStep.frozen, 'new'],
    ] as const;
    for (const [step, catchingUp] of steps) {
      await playNextMoment();
      expect(await overlap.step(step)).toBe(true);
      if (step === OverlapStep.oldBoundary) dispatched.push('unlike the others');
      await deliver(catchingUp);
      await playNextMoment();
    }
    expect(await overlap.release()).toEqual({ unaligned: 0, lostPartitions: 0 });
    await playNextMoment();
    await deliver('old');
    await deliver('new');
    expect(await storedPayloads(broker)).toEqual(dispatched.filter((d) => d[0] !== 'i'));
    expect(await storedPayloads(broker, 'interactions')).toEqual(dispatched.filter((d) => d[0] === 'i'));
  });
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

test('a cancelled overlap creates no duplicates, and its old coordinator is refused', async ({ broker }) => {
  const [oldSet, newSet] = [await openWriter(broker), await openWriter(broker, { generation: 2, isStandby: true })];
  const first = overlapOf(broker);
  await first.warm([]);
  await first.step(OverlapStep.logging);
  await first.step(OverlapStep.holding);
  const deliver = ({ add, writer }: typeof oldSet) => {
    add('event');
    add('interaction', EventClass.interaction);
    return writer.flush();
  };
  await deliver(newSet);
  await overlapOf(broker, 2).end();
  await deliver(oldSet);
  expect([await storedPayloads(broker), await storedPayloads(broker, 'interactions')]).toEqual([
    ['event'],
    ['interaction'],
  ]);
  await expect(first.step(OverlapStep.frozen)).rejects.toThrow('newer lease');
  await expect(first.release()).rejects.toThrow('newer lease');
  await expect(first.end()).rejects.toThrow('newer lease');
});

/** Opens a writer for each set, and takes the steps up to the one in which the new set's events are held. */
async function startHolding(broker: Broker, vacantShardIds: number[] = []) {
  const oldSet = await openWriter(broker);
  const newSet = await openWriter(broker, { generation: 2, isStandby: true });
  const overlap = overlapOf(broker);
  await overlap.warm(vacantShardIds);
  await overlap.step(OverlapStep.logging);
  await overlap.step(OverlapStep.holding);
  return { oldSet, newSet, overlap };
}

test('answers to commands are appended from both sets, and session events only from the old set', async ({
  broker,
}) => {
  const { oldSet, newSet } = await startHolding(broker);
  for (const [name, { add, writer }] of Object.entries({ old: oldSet, new: newSet })) {
    add(`${name} answer`, EventClass.answer);
    add(`${name} session`, EventClass.session);
    await writer.flush();
  }
  expect(await storedPayloads(broker)).toEqual(['old answer', 'old session', 'new answer']);
});

test("the new set's events are appended at once for the guilds of a vacant old shard", async ({ broker }) => {
  const { newSet } = await startHolding(broker, [0]);
  newSet.add('a');
  await newSet.writer.flush();
  expect(await storedPayloads(broker)).toEqual(['a']);
});

test('a release that takes several calls keeps the order, and every step is safe to repeat', async ({ broker }) => {
  const { newSet, overlap } = await startHolding(broker);
  const payloads = ['x'.repeat(1_100_000), ...Array.from({ length: 1_500 }, (_, index) => `${index}`)];
  for (const step of [OverlapStep.holding, OverlapStep.newBoundary, OverlapStep.frozen, OverlapStep.frozen]) {
    expect(await overlap.step(step)).toBe(true);
  }
  for (const payload of payloads) newSet.add(payload);
  await newSet.writer.flush();
  expect(await overlap.release()).toEqual({ unaligned: 0, lostPartitions: 0 });
  expect(await overlap.release()).toEqual({ unaligned: 0, lostPartitions: 0 });
  expect(await overlap.step(OverlapStep.frozen)).toBe(true);
  expect(await storedPayloads(broker)).toEqual(payloads);

  await overlap.end();
  const writerFields = await broker.redis.hkeys(broker.keys.writers(0));
  expect(writerFields.sort()).toEqual(['at:2:0', 'coordinator', 'live']);
});

test('the coordinator learns that Redis has lost the overlap', async ({ broker }) => {
  const { overlap } = await startHolding(broker);
  await broker.redis.flushall();
  expect(await overlap.step(OverlapStep.frozen)).toBe(false);
  expect(await overlap.release()).toEqual({ unaligned: 0, lostPartitions: 2 });
});

test('a new set that is no longer on standby ends the overlap with its first append', async ({ broker }) => {
  await startHolding(broker);
  const { add, writer } = await openWriter(broker, { token: 2, generation: 2 });
  add('a');
  await writer.flush();
  expect(await storedPayloads(broker)).toEqual(['a']);
  expect(await broker.redis.hmget(broker.keys.writers(0), 'live', 'reshard')).toEqual(['2', null]);
});
