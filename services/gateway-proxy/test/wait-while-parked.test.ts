import { ManualClock } from '@shardyard/async';
import { expect, onTestFinished, test } from 'vitest';
import { waitWhileParked } from '../src/session/wait-while-parked.ts';

function park(readHolders) {
  const clock = new ManualClock();
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  const parked = { clock, isOver: false };
  const deps = { clock, progressStore: { readHolders: async () => readHolders(clock.now()) } };
  waitWhileParked(deps, { id: 0, count: 1 }, ending.signal).then(() => (parked.isOver = true));
  return parked;
}

test.each([
  ['has closed its socket', [{ seenAt: 1, isClosedByBot: true }], 2_000],
  ['is silent', [{ seenAt: 1 }], 15_000],
  ['has no record', [], 15_000],
])('the wait ends some time after the newer process %s', async (_, holders, waitMs) => {
  const parked = park(() => holders);
  await parked.clock.advance(waitMs - 1_000);
  expect(parked.isOver).toBe(false);
  await parked.clock.advance(1_000);
  expect(parked.isOver).toBe(true);
});

test('the wait goes on if Redis loses the record and the newer process saves it again', async () => {
  const parked = park((now) => (now >= 5_000 && now < 8_000 ? [] : [{ seenAt: now }]));
  await parked.clock.advance(60_000);
  expect(parked.isOver).toBe(false);
});
