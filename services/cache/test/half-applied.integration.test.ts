import { randomUUID } from 'node:crypto';
import { CacheKeys } from '@shardyard/drc';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { startWorld, waitUntilStored } from '../../../tests/cache/world.ts';
import { CacheWriter } from '../src/writer/cache-writer.ts';

const RESOURCES =
  'channels guilds unavailable-guilds roles members users me messages presences voice-states emojis stickers stage-instances scheduled-events';
const policy = {
  ttls: Object.fromEntries(RESOURCES.split(' ').map((name) => [name, 3_600])),
  fields: {},
  messagesPerChannel: 50,
};

function createInterruptibleWriter(redis, maxWorkingSetLength) {
  const prefix = randomUUID();
  const createWriter = () =>
    new CacheWriter({
      maxWorkingSetLength,
      redis,
      keys: new CacheKeys(prefix),
      policy,
      partition: 0,
      token: 1,
      writesWhenFull: true,
    });
  let writer = createWriter();
  const savedAnnotations = new Map();
  /** With `isWritten`, it imitates a crash: only some groups of the last phase are written, and a new writer starts. */
  async function applyBatch(entries, isWritten = undefined, phaseCount = 3) {
    const { annotations, phases, setAside } = await writer.plan(entries, savedAnnotations);
    expect(setAside).toEqual([]);
    for (const [id, annotation] of annotations) savedAnnotations.set(id, annotation);
    await writer.store.write(
      phases
        .slice(0, phaseCount)
        .map((groups, at) => (at < phaseCount - 1 ? groups : groups.filter(isWritten ?? Boolean))),
    );
    if (isWritten) writer = createWriter();
  }
  async function readAndDeleteKeys() {
    const read = async (key) => {
      const type = await redis.type(key);
      if (type === 'string') return JSON.parse(await redis.get(key));
      if (type === 'zset') return redis.zrange(key, '0', '-1');
      return Object.fromEntries(
        Object.entries(await redis.hgetall(key)).map(([id, text]) => [
          id,
          text.startsWith('{') ? JSON.parse(text) : text,
        ]),
      );
    };
    const keys = await redis.keys(`${prefix}:*`);
    const values = Object.fromEntries(
      await Promise.all(keys.map(async (key) => [key.slice(prefix.length), await read(key)])),
    );
    await redis.del(keys);
    // A list of what was replaced is in no particular order.
    const inOrder = (_, value) =>
      Array.isArray(value) && value[0]?.id ? value.toSorted((a, b) => a.id.localeCompare(b.id)) : value;
    return {
      values,
      annotations: Object.fromEntries(
        [...savedAnnotations].map(([id, annotation]) => [id, JSON.parse(annotation, inOrder)]),
      ),
    };
  }
  return { applyBatch, readAndDeleteKeys };
}

test('interrupted and repeated batches give the same keys and annotations as one event at a time', async () => {
  const stack = await startWorld({
    simulator: { seed: 9, guilds: 2 },
    env: { BROKER_PARTITIONS: '1' },
    services: ['identify-queue', 'gateway'],
  });
  onTestFinished(() => stack.close());
  const { simulator, broker } = stack;
  for (let step = 0; step < 700; step++) simulator.randomStep();
  await waitUntilStored(stack);
  const entries = (await broker.redis.xrange(broker.keys.stream('events', 0), '-', '+')).map(([id, [, t, , d]]) => ({
    id,
    t,
    d,
  }));
  const plain = createInterruptibleWriter(broker.redis, 0);
  for (const entry of entries) await plain.applyBatch([entry]);
  const expected = await plain.readAndDeleteKeys();
  expect(Object.values(expected.annotations).filter(({ previous }) => previous).length).toBeGreaterThan(100);

  const batch = fc.record({
    size: fc.integer({ min: 1, max: 120 }),
    longerBy: fc.nat(30),
    isInterrupted: fc.boolean(),
    phaseCount: fc.integer({ min: 1, max: 3 }),
    written: fc.array(fc.boolean(), { minLength: 7, maxLength: 7 }),
  });
  const property = fc.asyncProperty(fc.noBias(fc.infiniteStream(batch)), async (batches) => {
    const { applyBatch, readAndDeleteKeys } = createInterruptibleWriter(broker.redis, 20_000);
    for (let at = 0; at < entries.length; ) {
      const { size, longerBy, isInterrupted, phaseCount, written } = batches.next().value;
      if (isInterrupted)
        await applyBatch(entries.slice(at, at + size), (_, index) => written[index % written.length], phaseCount);
      await applyBatch(entries.slice(at, at + size + longerBy));
      at += size + longerBy;
    }
    expect(await readAndDeleteKeys()).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.CACHE_RUNS ?? 15), endOnFailure: true });
});
