import { expect, test } from 'vitest';
import { backoffDelay, ManualClock, Notify, pause, retry, untilNextTick, withTimeout } from '../src/index.ts';

test('the manual clock fires timers in order, also those set on the way', async () => {
  const clock = new ManualClock();
  const fired = [];
  clock.after(30, () => fired.push(clock.now()));
  clock.after(20, () => fired.push('cancelled'))();
  void pause(clock, 10).then(() => clock.after(5, () => fired.push(clock.now())));
  await clock.advance(29);
  expect(fired).toEqual([15]);
  await clock.advance(1);
  expect(fired).toEqual([15, 30]);
});

test('backoff doubles to its ceiling, with the upper half random', () => {
  const delays = (random) =>
    [0, 1, 2, 5_000].map((attempt) => backoffDelay(attempt, { firstMs: 100, maxMs: 300 }, () => random));
  expect(delays(0)).toEqual([50, 100, 150, 150]);
  expect(delays(1)).toEqual([100, 200, 300, 300]);
});

test('retry goes on until the action works or the signal aborts', async () => {
  const clock = new ManualClock();
  const stop = new AbortController();
  let calls = 0;
  const third = retry(async () => (++calls < 3 ? Promise.reject(new Error('no')) : calls), {
    clock,
    signal: stop.signal,
  });
  const never = retry(() => Promise.reject(new Error('no')), { clock, signal: stop.signal });
  await clock.advance(300);
  expect(await third).toBe(3);
  stop.abort(new Error('stopped'));
  await expect(never).rejects.toThrow('stopped');
  expect(clock.pendingTimers).toBe(0);
});

test('a timeout names what was slow', async () => {
  const clock = new ManualClock();
  const outcome = withTimeout(clock, 50, 'Reading', new Promise(() => {})).catch(String);
  await clock.advance(50);
  expect(await outcome).toBe('TimeoutError: Reading took longer than 50 ms.');
});

test('a notification before the wait ends one wait and no more', async () => {
  const clock = new ManualClock();
  const changed = new Notify();
  changed.notify();
  await changed.wait(clock, 100);
  const second = changed.wait(clock, 100).then(() => clock.now());
  await clock.advance(200);
  expect(await second).toBe(100);
});

test('ticks fall on multiples of the period, and a timer that fires early does not get a second one', () => {
  const waits = [4_000, 4_300, 5_800, 5_999].map((now) => untilNextTick({ now: () => now }, 2_000));
  expect(waits).toEqual([2_000, 1_700, 200, 2_001]);
});
