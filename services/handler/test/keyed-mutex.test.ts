import { setImmediate as nextLoopIteration } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { KeyedMutex } from '../src/running/keyed-mutex.ts';

test('a free key needs no wait, also after it has been released', async () => {
  const mutex = new KeyedMutex();
  const first = mutex.request('a');
  expect([first.acquired, mutex.request('b').acquired]).toEqual([undefined, undefined]);
  first.release();
  await nextLoopIteration();
  expect(mutex.request('a').acquired).toBeUndefined();
});

test('requests get the lock in order, even if one gives up early and another releases twice', async () => {
  const mutex = new KeyedMutex();
  const acquired = [];
  const requests = [0, 1, 2, 3].map(() => mutex.request('a'));
  for (const index of [2, 3]) requests[index].acquired.then(() => acquired.push(index));
  const release = async (index) => {
    requests[index].release();
    await nextLoopIteration();
    return acquired;
  };
  expect(await release(1)).toEqual([]);
  expect(await release(0)).toEqual([2]);
  expect(await release(0)).toEqual([2]);
  expect(await release(2)).toEqual([2, 3]);
  expect(mutex.request('a').acquired).toBeDefined();
});
