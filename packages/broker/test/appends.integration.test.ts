import { interceptScripts } from '@shardyard/harness';
import { leaseWith } from '@shardyard/harness/broker-fixtures';
import { expect } from 'vitest';
import { EventClass, GroupReader } from '../src/index.ts';
import { openWriter, storedFields, storedPayloads, test } from './writer-fixture.ts';

test('an append stores exactly t, d, shard and s, keeps the order in batches of any size, and publishes', async ({
  broker,
}) => {
  const { writer, add } = await openWriter(broker);
  let messageCount = 0;
  await new Promise<void>((onListening) => {
    broker.subscriptions.add(broker.keys.appendedChannel('events', 0), {
      onListening,
      onMessage: () => messageCount++,
    });
  });
  const texts = ['é\0"', 'x'.repeat(1_000_000), ...Array.from({ length: 3_000 }, (_, index) => `${index}`)];
  for (const text of texts) add(text);
  expect(await writer.flush()).toBe(true);
  const expected = texts.map((d, index) => ['t', 'E', 'd', d, 'shard', '0', 's', `${index + 1}`]);
  expect(await storedFields(broker)).toEqual(expected);
  await expect.poll(() => messageCount).toBeGreaterThan(0);
});

test('a batch whose reply was lost is sent again and stored once', async ({ broker }) => {
  let losesReply = false;
  const redisLosingReply = interceptScripts(broker.redis, async (run) => {
    const reply = await run();
    if (!losesReply) return reply;
    losesReply = false;
    throw new Error('Connection is closed.');
  });
  const { writer, add } = await openWriter({ ...broker, redis: redisLosingReply });
  add('a');
  losesReply = true;
  await writer.flush();
  expect([losesReply, await storedPayloads(broker)]).toEqual([false, ['a']]);
});

test('after a takeover the old holder is refused, and the new holder skips the events that are stored', async ({
  broker,
}) => {
  const old = await openWriter(broker);
  old.writer.resumeState = 'session';
  old.add('a');
  await old.writer.flush();
  const next = await openWriter(broker, { token: 2 });
  expect(next.storedPositions).toEqual([0, 1].map((partition) => ({ partition, position: 1, resumeState: 'session' })));
  old.add('stale');
  expect([await old.writer.flush(), old.state.refusals]).toEqual([false, ['fenced']]);
  next.add('a');
  next.add('b');
  await next.writer.flush();
  expect(await storedPayloads(broker)).toEqual(['a', 'b']);
  expect((await openWriter(broker, { token: 1 })).storedPositions).toBeUndefined();
});

test('nothing is sent while it is unknown whether the lease is held', async ({ broker }) => {
  const { writer, add, state } = await openWriter(broker);
  state.isHeld = false;
  add('a');
  const flushing = writer.flush();
  await (await openWriter(broker, { generation: 0 })).writer.flush();
  expect(await storedPayloads(broker)).toEqual([]);
  state.isHeld = true;
  expect([await flushing, await storedPayloads(broker)]).toEqual([true, ['a']]);
});

test('a partition that lost recent writes refuses events that would follow a gap', async ({ broker }) => {
  const { writer, add, state } = await openWriter(broker);
  add('a');
  await writer.flush();
  await broker.redis.flushall();
  add('b');
  expect([await writer.flush(), state.refusals, await storedPayloads(broker)]).toEqual([false, ['behind'], []]);
});

test('an event that is appended again after Redis lost it is replayed, and is a second attempt', async ({ broker }) => {
  const first = await openWriter(broker);
  first.add('a', EventClass.interaction);
  await first.writer.flush();
  await broker.redis.flushall();
  const { writer, add } = await openWriter(broker);
  writer.inheritSent(first.writer.sent());
  for (const text of 'ab') add(text, EventClass.interaction);
  await writer.flush();
  expect((await storedFields(broker, 'interactions')).map((fields) => fields.slice(8))).toEqual([
    ['replayed', '1'],
    [],
  ]);
  const reader = new GroupReader(broker, leaseWith(1), { kind: 'interactions', partition: 0, group: 'bot' });
  expect((await reader.next()).deliveries.map(({ attempt }) => attempt)).toEqual([2, 1]);
});

test('a resume state is replaced only by one with a higher revision', async ({ broker }) => {
  const { writer } = await openWriter(broker);
  for (const revision of [1, 3, 2]) await writer.saveResumeState({ revision });
  const { storedPositions } = await openWriter(broker, { token: 2 });
  expect(storedPositions.map(({ resumeState }) => resumeState)).toEqual(['{"revision":3}', '{"revision":3}']);
});

test('the events of a replaced generation are dropped, as are those of a standby set without a reshard', async ({
  broker,
}) => {
  const replaced = await openWriter(broker, { generation: 1 });
  const live = await openWriter(broker, { generation: 2 });
  const standby = await openWriter(broker, { generation: 3, isStandby: true });
  for (const [name, { add, writer }] of Object.entries({ live, replaced, standby })) {
    add(name);
    await writer.flush();
  }
  expect(await storedPayloads(broker)).toEqual(['live']);
  for (const { state } of [replaced, standby]) expect(state.refusals).toEqual(['retired', 'retired']);
});

test("a partition without events soon learns the shard's position, so that a resume replays little", async ({
  broker,
}) => {
  const { writer, add } = await openWriter(broker);
  for (let count = 0; count < 30; count++) add('a');
  await expect.poll(() => writer.acknowledged()).toEqual({ 0: 30, 1: 30 });
});
