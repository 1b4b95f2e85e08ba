import { ManualClock } from '@shardyard/async';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Limiter, LimiterFullError, PriorityQueue } from '../src/index.ts';

test('no span holds more than the limit, and no call waits longer than it must', async () => {
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 5 }),
    fc.nat(50),
    fc.array(fc.nat(80), { maxLength: 30 }),
    async (times, resetOffsetMs, gaps) => {
      const clock = new ManualClock();
      const limiter = new Limiter({ times, perMs: 100, resetOffsetMs, clock });
      const [granted, ideal]: [number[], number[]] = [[], []];
      for (const gap of gaps) {
        await clock.advance(gap);
        ideal.push(Math.max(clock.now(), (ideal.at(-times) ?? Number.NEGATIVE_INFINITY) + 100 + resetOffsetMs));
        void limiter.acquire().then(() => granted.push(clock.now()));
      }
      await clock.advance(10_000);
      expect(granted).toEqual(ideal);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test('priority goes first, the queue is bounded, and an aborted call uses no place', async () => {
  const clock = new ManualClock();
  const limiter = new Limiter({ times: 1, perMs: 100, maxQueue: 3, clock });
  expect([limiter.tryAcquire(), limiter.tryAcquire(), limiter.waitMs]).toEqual([true, false, 100]);
  const order: string[] = [];
  const controller = new AbortController();
  void limiter.acquire().then(() => order.push('usual'));
  void limiter.acquire({ priority: 1 }).then(() => order.push('urgent'));
  const aborted = limiter.acquire({ priority: 2, signal: controller.signal });
  await expect(limiter.acquire()).rejects.toThrow(LimiterFullError);
  controller.abort(new Error('gone'));
  await expect(aborted).rejects.toThrow('gone');
  await clock.advance(200);
  expect([order, clock.pendingTimers]).toEqual([['urgent', 'usual'], 0]);
});

test.each([{ times: 0 }, { times: 1.5 }, { perMs: Number.NaN }, { resetOffsetMs: -1 }])('%o is refused', (bad) => {
  expect(() => new Limiter({ times: 1, perMs: 1, ...bad })).toThrow(Object.keys(bad)[0]);
});

test('the priority queue agrees with a sorted list under any additions and removals', () => {
  const step = fc.tuple(fc.nat(20), fc.option(fc.nat(3)));
  const property = fc.property(fc.array(step, { minLength: 50, maxLength: 200 }), (steps) => {
    const queue = new PriorityQueue<number>();
    const model = new Map<number, number>();
    for (const [item, priority] of steps) {
      if (model.get(item) !== priority) model.delete(item);
      if (priority === null) queue.delete(item);
      else {
        queue.add(item, priority);
        model.set(item, priority);
      }
      expect(queue.first).toBe([...model].sort((a, b) => b[1] - a[1])[0]?.[0]);
    }
  });
  fc.assert(property, { seed: 1 });
});
