import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { Backpressure } from '../src/shard/backpressure.ts';

test('a connection pauses while Redis is slow or the buffer is full, and ends only far above the limit', async () => {
  const clock = new ManualClock();
  const appender = { bufferedBytes: 0 };
  const backpressure = new Backpressure(clock, appender, 1_000);
  const connection = {
    isPaused: false,
    hasEnded: false,
    setPaused: (isPaused: boolean) => Object.assign(connection, { isPaused }),
    end: () => Object.assign(connection, { hasEnded: true }),
  };
  const isPausedAt = (bufferedBytes: number, event: 'check' | 'onStored' = 'check') => {
    appender.bufferedBytes = bufferedBytes;
    backpressure[event](connection);
    return connection.isPaused;
  };
  expect([isPausedAt(249), isPausedAt(250), backpressure.isFull]).toEqual([false, true, false]);
  await clock.advance(1_000);
  expect([isPausedAt(999), isPausedAt(1_000)]).toEqual([false, true]);
  await clock.advance(3_600_000);
  expect([connection.isPaused, backpressure.isFull, backpressure.hasRoom]).toEqual([true, true, true]);
  expect([isPausedAt(500, 'onStored'), isPausedAt(499, 'onStored'), backpressure.isFull]).toEqual([true, false, false]);
  expect([isPausedAt(0, 'onStored'), isPausedAt(3_999), connection.hasEnded]).toEqual([false, true, false]);
  isPausedAt(4_000);
  expect([connection.hasEnded, backpressure.hasRoom]).toEqual([true, false]);
});
