import { ManualClock } from '@shardyard/async';
import { expect, test, vi } from 'vitest';
import { Lifecycle } from '../src/lifecycle.ts';

test('a service is ready when it has started and no check is waiting, and is not ready once it drains', async () => {
  const lifecycle = new Lifecycle();
  expect(lifecycle.waitingFor()).toEqual(['start-up']);
  const check = vi.fn().mockReturnValueOnce('Redis');
  lifecycle.addReadinessCheck(check);
  lifecycle.markStarted();
  expect(lifecycle.waitingFor()).toEqual(['Redis']);
  expect(lifecycle.waitingFor()).toEqual([]);
  expect(await lifecycle.drain(new ManualClock(), {})).toBe(true);
  expect(lifecycle.waitingFor()).toEqual(['the drain to end']);
});

test('every drain step runs, in reverse order, even when one fails', async () => {
  const lifecycle = new Lifecycle();
  const ran = [];
  lifecycle.onStop(() => ran.push('first'));
  lifecycle.onStop(() => JSON.parse('{'));
  lifecycle.onStop(() => ran.push('last'));
  expect(await lifecycle.drain(new ManualClock(), { error: vi.fn() })).toBe(false);
  expect(ran).toEqual(['last', 'first']);
});

test('the drain ends within 10 s even if a step hangs', async () => {
  const clock = new ManualClock();
  const lifecycle = new Lifecycle();
  lifecycle.onStop(() => new Promise(() => {}));
  const drained = lifecycle.drain(clock, { error: vi.fn() });
  await clock.advance(9_000);
  expect(await drained).toBe(false);
});
