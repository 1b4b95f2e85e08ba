import fc from 'fast-check';
import { expect } from 'vitest';
import { LAG_ROUNDS } from '../src/appends/overlap-step.ts';
import { type Broker, EventClass, ReshardOverlap } from '../src/index.ts';
import { openWriter, storedPayloads, test } from './writer-fixture.ts';

const SETS = { oldGeneration: 1, oldShardCount: 1, newGeneration: 2, newShardCount: 1 };
const EXACT = { unaligned: 0, awaited: 0, lostPartitions: 0 };

const overlapOf = (broker: Broker, token = 1, maxBytes?: number) =>
  new ReshardOverlap(broker, { ...SETS, token, maxBytes });

/** Opens a writer for each set. `send` stores events. Those that begin with `i` are interactions with that id. */
async function openSets(broker: Broker) {
  const open = async (name: string, options = {}) => {
    const { add, writer } = await openWriter(broker, options);
    const send = (...payloads: string[]) => {
      for (const d of payloads) {
        // The two copies of an interaction have different bytes.
        if (d[0] === 'i') add(JSON.stringify({ user: { id: name }, id: d }), EventClass.interaction);
        else add(d);
      }
      return writer.flush();
    };
    return { add, send };
  };
  return { oldSet: await open('old'), newSet: await open('new', { generation: 2, isStandby: true }) };
}

async function startComparing(broker: Broker, { vacant = [] as number[], maxBytes = 1e8 } = {}) {
  const sets = await openSets(broker);
  const overlap = overlapOf(broker, 1, maxBytes);
  await overlap.warm(vacant);
  await overlap.compare();
  return { ...sets, overlap };
}

async function endRounds(overlap: ReshardOverlap, ...rounds: number[]) {
  for (const round of rounds) await overlap.endRound(round);
}

const storedInteractionIds = async (broker: Broker) =>
  (await storedPayloads(broker, 'interactions')).map((d) => JSON.parse(d).id);

/** Returns a view of the broker that awaits `onReply` before it passes on each reply from Redis. */
function watchReplies(broker: Broker, onReply: (command: string, reply: unknown) => Promise<unknown>): Broker {
  const redis = new Proxy(broker.redis, {
    get(target, name: string) {
      if (typeof target[name] !== 'function') return target[name];
      if (name === 'defineCommand') return target.defineCommand.bind(target);
      return async (...args: unknown[]) => {
        const reply = await target[name](...args);
        await onReply(name, reply);
        return reply;
      };
    },
  });
  return { redis, keys: broker.keys, partitions: broker.partitions } as Broker;
}

/** Runs `action` once, just after the coordinator has read the event log of partition 0. */
function afterReadingLog(broker: Broker, action: () => Promise<unknown>): Broker {
  const actions = [action];
  return watchReplies(broker, async (command) => command === 'lrange' && actions.pop()?.());
}

test('each event is appended once, whichever set lags and whenever the coordinator changes', async ({ broker }) => {
  // In each moment Discord sends some events, and each set receives some of those that it lacks.
  const moment = fc.record({
    events: fc.array(fc.constantFrom('a', 'a', 'b', 'i'), { maxLength: 3 }),
    old: fc.nat(4),
    new: fc.nat(4),
  });
  const property = fc.asyncProperty(fc.array(moment, { minLength: 12, maxLength: 12 }), async (moments) => {
    await broker.redis.flushall();
    const { oldSet, newSet } = await openSets(broker);
    const sets = { old: { ...oldSet, received: 0 }, new: { ...newSet, received: 0 } };
    const dispatched: string[] = [];
    const deliver = async (name: 'old' | 'new', through: number) => {
      const payloads = dispatched.slice(sets[name].received, through);
      sets[name].received += payloads.length;
      await sets[name].send(...payloads);
    };
    const playNextMoment = async () => {
      const next = moments.shift();
      dispatched.push(...next.events.map((name, index) => (name === 'i' ? `i${moments.length}.${index}` : name)));
      for (const name of ['old', 'new'] as const) await deliver(name, sets[name].received + next[name]);
    };
    let token = 0;
    const nextCoordinator = (deps = broker) => overlapOf(deps, ++token);

    await nextCoordinator().warm([]);
    await playNextMoment();
    await nextCoordinator().compare();
    const countAtRoundEnds = [dispatched.length];
    for (let round = 1, result = 'again'; result === 'again'; round++) {
      await playNextMoment();
      // Without times or ids, only an event that is unlike the others can align a sequence.
      dispatched.push(`round ${round}`);
      for (const name of ['old', 'new'] as const) await deliver(name, countAtRoundEnds[round - LAG_ROUNDS] ?? 0);
      countAtRoundEnds.push(dispatched.length);
      result = await nextCoordinator().endRound(round);
    }
    await playNextMoment();
    await nextCoordinator(afterReadingLog(broker, playNextMoment)).release();
    await playNextMoment();
    await deliver('new', dispatched.length);
    expect(await nextCoordinator().release()).toEqual(EXACT);
    await nextCoordinator().finish();
    await playNextMoment();
    for (const name of ['old', 'new'] as const) await deliver(name, dispatched.length);
    expect(await storedPayloads(broker)).toEqual(dispatched.filter((d) => d[0] !== 'i'));
    expect(await storedInteractionIds(broker)).toEqual(dispatched.filter((d) => d[0] === 'i'));
  });
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

test('no event waits for a new set that lags', async ({ broker }) => {
  const { oldSet, newSet, overlap } = await startComparing(broker);
  await endRounds(overlap, 1, 2);
  await oldSet.send('a', 'a', 'i1');
  expect(await overlap.release()).toEqual({ ...EXACT, awaited: 3 });
  await newSet.send('a', 'a', 'a', 'i2');
  expect([await storedPayloads(broker), await storedInteractionIds(broker)]).toEqual([
    ['a', 'a', 'a'],
    ['i1', 'i2'],
  ]);
  expect(await overlap.release()).toEqual({ ...EXACT, awaited: 1 });
});

test('a cancelled overlap creates no duplicates, and its old coordinator is refused', async ({ broker }) => {
  const { oldSet, newSet, overlap } = await startComparing(broker);
  await newSet.send('event', 'i1');
  await overlapOf(broker, 2).cancel();
  await oldSet.send('event', 'i1');
  expect([await storedPayloads(broker), await storedInteractionIds(broker)]).toEqual([['event'], ['i1']]);
  await expect(overlap.endRound(1)).rejects.toThrow('newer lease');
  await expect(overlap.release()).rejects.toThrow('newer lease');
  await expect(overlap.finish()).rejects.toThrow('newer lease');
});

test('answers to commands are appended from both sets, and session events only from the old set', async ({
  broker,
}) => {
  const { oldSet, newSet } = await startComparing(broker);
  for (const [name, { add, send }] of Object.entries({ old: oldSet, new: newSet })) {
    add(`${name} answer`, EventClass.answer);
    add(`${name} session`, EventClass.session);
    await send();
  }
  expect(await storedPayloads(broker)).toEqual(['old answer', 'old session', 'new answer']);
});

test("the new set's events are appended at once for the guilds of a vacant old shard", async ({ broker }) => {
  const { newSet } = await startComparing(broker, { vacant: [0] });
  await newSet.send('a');
  expect(await storedPayloads(broker)).toEqual(['a']);
});

test('a release keeps the order if its coordinator dies halfway, and every step is safe to repeat', async ({
  broker,
}) => {
  const { newSet, overlap } = await startComparing(broker);
  await overlap.compare();
  await endRounds(overlap, 1, 1, 2, 2);
  expect(await broker.redis.llen(broker.keys.eventLog(0))).toBe(2);
  const payloads = ['x'.repeat(1_100_000), ...Array.from({ length: 1_500 }, (_, index) => `${index}`)];
  await newSet.send(...payloads);

  // This coordinator loses its connection after the first call that leaves held events behind.
  const dying = overlapOf(
    watchReplies(broker, async (_, reply) => reply === 'more' && Promise.reject(new Error('It died.'))),
  );
  await expect(dying.release()).rejects.toThrow('It died.');
  await newSet.send('late', 'i1');
  expect([(await storedPayloads(broker)).length, await storedInteractionIds(broker)]).toEqual([1, ['i1']]);

  const next = overlapOf(broker, 2);
  expect(await next.release()).toEqual(EXACT);
  await next.finish();
  expect(await next.release()).toEqual(EXACT);
  await next.finish();
  expect(await storedPayloads(broker)).toEqual([...payloads, 'late']);
  const writerFields = await broker.redis.hkeys(broker.keys.writers(0));
  expect(writerFields.sort()).toEqual(['at:2:0', 'coordinator', 'live']);
});

test('an overlap stores no more than its limit, and the old set goes on', async ({ broker }) => {
  const { oldSet, newSet, overlap } = await startComparing(broker, { maxBytes: 10_000 });
  const payloads = Array.from({ length: 100 }, (_, index) => String(index).padEnd(1_000));
  await newSet.send(...payloads.slice(0, 5));
  expect(await overlap.endRound(1)).toBe('again');
  await newSet.send(...payloads.slice(5));
  await oldSet.send(...payloads);
  expect(await overlap.endRound(2)).toBe('full');
  expect(await broker.redis.llen(broker.keys.heldEvents(0))).toBeLessThanOrEqual(20);
  expect(await broker.redis.llen(broker.keys.eventLog(0))).toBeLessThanOrEqual(20);
  expect(await storedPayloads(broker)).toEqual(payloads);
  expect(await overlap.release()).toMatchObject({ lostPartitions: 1 });
});

test('the coordinator learns that Redis has lost a round, or the whole overlap', async ({ broker }) => {
  const { overlap } = await startComparing(broker);
  expect(await overlap.endRound(2)).toBe('lost');
  await broker.redis.flushall();
  expect(await overlap.endRound(1)).toBe('lost');
  expect(await overlap.release()).toEqual({ ...EXACT, lostPartitions: 2 });
});

test('an alignment is made again if Redis has lost the end of the log that it came from', async ({ broker }) => {
  const { oldSet, overlap } = await startComparing(broker);
  await endRounds(overlap, 1, 2);
  await oldSet.send('a', 'b');
  const forgetful = afterReadingLog(broker, () => broker.redis.rpop(broker.keys.eventLog(0)));
  expect(await overlapOf(forgetful).release()).toEqual({ ...EXACT, awaited: 1 });
});

test('what a gateway of the first release has written is never taken as exact', async ({ broker }) => {
  const { redis, keys } = broker;
  const writeOldLine = () => redis.rpush(keys.eventLog(0), 'old 1 0123456789abcdef 5');
  const { newSet, overlap } = await startComparing(broker);
  await endRounds(overlap, 1, 2);
  expect(await overlapOf(afterReadingLog(broker, writeOldLine)).release()).toEqual({ ...EXACT, unaligned: 1 });

  await overlap.warm([]);
  await overlap.compare();
  await writeOldLine();
  expect(await overlap.endRound(1)).toBe('lost');

  // Its coordinator has stopped in its last phase, with one event held.
  await overlap.warm([]);
  await redis.hset(keys.writers(0), 'reshard', 'frozen 2 1');
  await redis.eval("redis.call('RPUSH', KEYS[1], cmsgpack.pack('E', 'held', '0', '1'))", 1, keys.heldEvents(0));
  await newSet.send('later');
  expect(await overlap.release()).toMatchObject({ lostPartitions: 2 });
  expect(await storedPayloads(broker)).toEqual(['held', 'later']);
});

test('a new set that is no longer on standby ends the overlap with its first append', async ({ broker }) => {
  await startComparing(broker);
  const { add, writer } = await openWriter(broker, { token: 2, generation: 2 });
  add('a');
  await writer.flush();
  expect(await storedPayloads(broker)).toEqual(['a']);
  expect(await broker.redis.hmget(broker.keys.writers(0), 'live', 'reshard')).toEqual(['2', null]);
});
