import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { InteractionAges } from '../src/delivery/interaction-ages.ts';

const NOW = 1_800_000_000_000;

test.for([0, 60_000, -60_000])("interactionAges are right when our clocks are %i ms from Discord's", (skewMs) => {
  const clock = new ManualClock(NOW + skewMs * 2);
  const interactionAges = new InteractionAges(clock);
  const ageOf = (delayMs: number, inBrokerMs: number): number => {
    const id = String(BigInt(NOW - inBrokerMs - delayMs - 1_420_070_400_000) << 22n);
    interactionAges.recordRedisTime(NOW + skewMs);
    return Math.round(clock.now() - interactionAges.createdAt({ id }, `${NOW + skewMs - inBrokerMs}-0`));
  };
  expect([ageOf(30, 0), ageOf(30, 4000), ageOf(30, 10)]).toEqual([0, 4000, 10]);
  // The first was replayed by a resume. The second has an id from the future, which must not make the third look old.
  expect([ageOf(5030, 0), ageOf(-1e9, 0), ageOf(30, 0)]).toEqual([5000, 0, 0]);
});

test.for([5_000, -5_000])("a step of %i ms in Redis's clock changes no age", async (stepMs) => {
  const clock = new ManualClock(NOW);
  const interactionAges = new InteractionAges(clock);
  let entryMs = 0;
  for (const skewMs of [...Array(9).fill(0), ...Array(9).fill(stepMs)]) {
    await clock.advance(100);
    entryMs = Math.max(entryMs, clock.now() + skewMs);
    interactionAges.recordRedisTime(clock.now() + skewMs);
    const id = String(BigInt(clock.now() - 30 - 1_420_070_400_000) << 22n);
    expect(interactionAges.createdAt({ id }, `${entryMs}-0`)).toBe(clock.now());
  }
});

test('interactions that wait in the broker during a step forward keep their age, and so do later ones', () => {
  const interactionAges = new InteractionAges(new ManualClock(NOW));
  const ageOf = (ageMs: number, skewMs: number): number => {
    const id = String(BigInt(NOW - ageMs - 30 - 1_420_070_400_000) << 22n);
    return NOW - interactionAges.createdAt({ id }, `${NOW - ageMs + skewMs}-0`);
  };
  interactionAges.recordRedisTime(NOW + 5_000);
  const ages = [4_000, 900, 800, 700, 600, 500];
  expect(ages.map((ageMs) => ageOf(ageMs, 0))).toEqual(ages);
  expect([ageOf(400, 5_000), ageOf(0, 5_000)]).toEqual([400, 0]);
});
