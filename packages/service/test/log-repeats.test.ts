import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { LogRepeats } from '../src/log-repeats.ts';

test('repeats above the limit are left out and counted', async () => {
  const clock = new ManualClock();
  const leftOut = [];
  const repeats = new LogRepeats(clock, (...report) => leftOut.push(report));
  expect(Array.from({ length: 500 }, () => repeats.admit('a')).filter(Boolean)).toHaveLength(20);
  expect(repeats.admit('b')).toBe(true);
  await clock.advance(10_000);
  expect(leftOut).toEqual([['a', 480]]);
  expect(repeats.admit('a')).toBe(true);
});
