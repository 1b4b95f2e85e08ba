import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { Barrier } from '../src/barrier.ts';

/** Starts a fast batch and a slow one. The slow one reaches the barrier, or fails, when `slow` is settled. */
function startBatches() {
  const clock = new ManualClock();
  const barrier = new Barrier(clock);
  const passed = [];
  const slow = {};
  const planned = new Promise((resolve, reject) => Object.assign(slow, { resolve, reject }));
  const run = (name, plan) =>
    barrier.run(async () => {
      await plan;
      await barrier.wait();
      passed.push(name);
    });
  return { clock, passed, slow, ended: Promise.allSettled([run('fast'), run('slow', planned)]) };
}

test('a batch waits for the others', async () => {
  const { clock, passed, slow, ended } = startBatches();
  await clock.advance(4);
  expect(passed).toEqual([]);
  slow.resolve();
  await ended;
  expect(passed).toEqual(['fast', 'slow']);
});

test('a batch does not wait for one that has failed', async () => {
  const { clock, passed, slow, ended } = startBatches();
  await clock.advance(1);
  slow.reject(new Error('No.'));
  await ended;
  expect(passed).toEqual(['fast']);
});

test('a batch waits at most 5 ms for one that hangs', async () => {
  const { clock, passed } = startBatches();
  await clock.advance(0);
  await clock.advance(5);
  expect(passed).toEqual(['fast']);
});
