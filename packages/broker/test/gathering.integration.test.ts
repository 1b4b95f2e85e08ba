import { ManualClock } from '@shardyard/async';
import { expect } from 'vitest';
import { EventClass, ReshardOverlap } from '../src/index.ts';
import { openWriter, storedPayloads, test } from './writer-fixture.ts';

/** Opens a writer whose clock stands still, and which has just sent the event `first`. */
async function openBusyWriter(broker) {
  const clock = new ManualClock();
  const opened = await openWriter({ ...broker, clock }, { gatherMs: 40 });
  opened.add('first');
  await expect.poll(() => opened.writer.acknowledged()[0]).toBe(1);
  return { ...opened, clock };
}

test('an event after a quiet time leaves at once, and later ones wait for each other', async ({ broker }) => {
  const { add, clock, writer } = await openBusyWriter(broker);
  add('a');
  await clock.advance(39);
  add('b');
  await broker.redis.ping();
  expect([writer.sent()[0], await storedPayloads(broker)]).toEqual([1, ['first']]);
  await clock.advance(1);
  await expect.poll(() => storedPayloads(broker)).toEqual(['first', 'a', 'b']);
  await clock.advance(40);
  add('lone');
  await expect.poll(() => storedPayloads(broker)).toHaveLength(4);
});

test('an interaction does not wait, not even for a batch that is on its way', async ({ broker }) => {
  const { add } = await openBusyWriter(broker);
  add('one', EventClass.interaction);
  await Promise.resolve();
  add('two', EventClass.interaction);
  await expect.poll(() => storedPayloads(broker, 'interactions')).toEqual(['one', 'two']);
});

test('a full batch and a flush do not wait', async ({ broker }) => {
  const { add, writer } = await openBusyWriter(broker);
  for (let count = 0; count < 1_030; count++) add('a');
  await expect.poll(() => storedPayloads(broker)).toHaveLength(1_025);
  expect(await writer.flush()).toBe(true);
  expect(await storedPayloads(broker)).toHaveLength(1_031);
});

test('nothing is gathered during a reshard, which compares the times of arrival', async ({ broker }) => {
  const sets = { oldGeneration: 1, oldShardCount: 1, newGeneration: 2, newShardCount: 2 };
  const { add, clock, writer } = await openBusyWriter(broker);
  const overlap = new ReshardOverlap(broker, { ...sets, token: 1 });
  await overlap.warm([]);
  add('learns of the reshard');
  await clock.advance(40);
  await expect.poll(() => writer.acknowledged()[0]).toBe(2);
  add('a');
  await expect.poll(() => writer.acknowledged()[0]).toBe(3);
  await overlap.cancel();
  await clock.advance(2_500);
  add('lone');
  await expect.poll(() => writer.acknowledged()[0]).toBe(4);
  add('gathered');
  await broker.redis.ping();
  expect(writer.sent()[0]).toBe(4);
});

test('events that leave early with an interaction wake the cache only with the next round', async ({ broker }) => {
  const { add, clock, writer } = await openBusyWriter(broker);
  const channel = broker.keys.appendedChannel('events', 0);
  const heard: string[] = [];
  await new Promise((onListening) =>
    broker.subscriptions.add(channel, { onListening, onMessage: (message) => heard.push(message) }),
  );
  add('early');
  add('command', EventClass.interaction);
  await expect.poll(() => writer.acknowledged()[0]).toBe(3);
  await broker.redis.publish(channel, 'marker');
  await expect.poll(() => heard).toEqual(['marker']);
  await clock.advance(40);
  await expect.poll(() => heard).toEqual(['marker', '']);
});
