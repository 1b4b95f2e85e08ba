import fc from 'fast-check';
import { expect, test } from 'vitest';
import { align, isSettled } from '../src/appends/align.ts';
import { MeasuredLags } from '../src/appends/arrival-times.ts';
import { parseEventLog } from '../src/appends/event-log.ts';
import { MAX_LAG_MS, MAX_ROUNDS, ROUND_MS } from '../src/appends/overlap-step.ts';

const [OLD_SHARDS, NEW_SHARDS] = [2, 3];
/** The log begins at time 0. Events happen from this long before it until after its end. */
const [FIRST_MS, LAST_MS] = [-30_000, 18_000];
const LAG_CHANGES_EVERY_MS = 4_000;
const SEED = { seed: 14, numRuns: 300 };

interface WorldEvent {
  readonly guild: number;
  readonly digest: string;
  readonly at: number;
}

/** For each old shard and then each new shard: its lag in one period after another. */
type Lags = readonly (readonly number[])[];

/** Adds the times at which each set receives the events. A session never reorders them, even if its lag falls. */
function deliver(events: readonly WorldEvent[], lags: Lags) {
  const lastArrivals = new Map<number, number>();
  const arrival = (shard: number, at: number): number => {
    const periods = lags[shard];
    const lagMs = periods[Math.floor((at - FIRST_MS) / LAG_CHANGES_EVERY_MS) % periods.length];
    lastArrivals.set(shard, Math.max(at + lagMs, lastArrivals.get(shard) ?? FIRST_MS));
    return lastArrivals.get(shard);
  };
  return events
    .toSorted((a, b) => a.at - b.at)
    .map((event) => ({
      ...event,
      o: arrival(event.guild % OLD_SHARDS, event.at),
      n: arrival(OLD_SHARDS + (event.guild % NEW_SHARDS), event.at),
    }));
}

/** Runs rounds as the coordinator does, aligns the log, and compares the result with what really happened. */
function reshard(events: readonly WorldEvent[], lags: Lags) {
  const delivered = deliver(events, lags);
  const copies = delivered.flatMap((event) =>
    (['o', 'n'] as const).map((set) => ({
      at: event[set],
      line: `${set} ${event.guild} ${event.digest} ${event[set]}`,
    })),
  );
  const logUntil = (endAt: number) => {
    const roundEnds = Array.from({ length: Math.floor(endAt / ROUND_MS) }, (_, index) => (index + 1) * ROUND_MS);
    const items = [...copies, ...roundEnds.map((at) => ({ at, line: 'round' }))];
    const logged = items.filter(({ at }) => at >= 0 && at <= endAt).sort((a, b) => a.at - b.at);
    return parseEventLog(logged.map(({ line }) => line));
  };
  let rounds = 1;
  while (rounds < MAX_ROUNDS && !isSettled(logUntil(rounds * ROUND_MS + 50))) rounds++;
  const switchAt = rounds * ROUND_MS + 100;
  const { dropCount, duplicates, unaligned } = align(logUntil(switchAt), new MeasuredLags(OLD_SHARDS, NEW_SHARDS));

  // This is what the scripts do with an alignment.
  const expected = [...duplicates];
  const isDuplicate = ({ digest }: WorldEvent): boolean =>
    expected.includes(digest) && expected.splice(expected.indexOf(digest), 1).length > 0;
  const fromOld = delivered.filter(({ o }) => o <= switchAt);
  const heldOrLater = delivered.filter(({ n }) => n >= 0).sort((a, b) => a.n - b.n);
  const appended = [...fromOld, ...heldOrLater.slice(dropCount).filter((event) => !isDuplicate(event))];
  const byGuild = (list: readonly WorldEvent[]) =>
    String(list.toSorted((a, b) => a.guild - b.guild).map(({ digest }) => digest));
  return {
    rounds,
    isExact: byGuild(appended) === byGuild(delivered),
    isLossCounted: unaligned > 0 || expected.length > 0,
  };
}

const lag = fc.oneof(fc.constantFrom(0, MAX_LAG_MS), fc.nat(MAX_LAG_MS));
const lagsOf = (periods: fc.Arbitrary<number[]>) =>
  fc.array(periods, { minLength: OLD_SHARDS + NEW_SHARDS, maxLength: OLD_SHARDS + NEW_SHARDS });
const changingLags = lagsOf(fc.array(lag, { minLength: 1, maxLength: 4 }));
const steadyLags = lagsOf(fc.tuple(lag));
const sameLags = (oldMs: number, newMs: number): Lags => [[oldMs], [oldMs], [newMs], [newMs], [newMs]];

/** `digestOf` makes the digest from the guild and the event's number. */
const worldOf = (digestOf: (guild: number, index: number) => string) =>
  fc
    .array(fc.record({ guild: fc.integer({ min: 1, max: 6 }), step: fc.noBias(fc.nat(LAST_MS + 6_000)) }), {
      maxLength: 60,
      size: 'max',
    })
    .map((list) => list.map(({ guild, step }, index) => ({ guild, digest: digestOf(guild, index), at: step - 6_000 })));

const steadily = (guild: number, everyMs: number, digestOf: (index: number) => string): WorldEvent[] =>
  Array.from({ length: Math.floor((LAST_MS - FIRST_MS) / everyMs) }, (_, index) => ({
    guild,
    digest: digestOf(index),
    at: FIRST_MS + index * everyMs,
  }));
const messages = (guild: number) => steadily(guild, 170, (index) => `m${guild}.${index}`);

test('events that differ are exact, in quiet and busy guilds, however the lag of each shard changes', () => {
  const world = worldOf((guild, index) => `${'mie'[index % 3]}${guild}.${index}`);
  const property = fc.property(world, changingLags, (events, lags) => {
    // Interactions have their own stream, so their order among a guild's other events does not matter.
    const apart = events.map((event) =>
      event.digest[0] === 'i' ? { ...event, guild: event.guild + 6 * (event.at + 7_000) } : event,
    );
    expect(reshard(apart, lags)).toMatchObject({ isExact: true, isLossCounted: false });
  });
  fc.assert(property, SEED);
});

test('events that repeat are exact, or a loss is counted', () => {
  const world = worldOf((guild, index) => `${guild}${guild > 3 && index % 5 === 0 ? 'b' : 'a'}`);
  let exactCount = 0;
  const property = fc.property(world, fc.oneof(steadyLags, changingLags), (events, lags) => {
    const { isExact, isLossCounted } = reshard(events, lags);
    expect(isExact || isLossCounted).toBe(true);
    if (!isLossCounted) exactCount++;
  });
  fc.assert(property, SEED);
  // Counting a loss every time would also satisfy the property.
  expect(exactCount).toBeGreaterThan(SEED.numRuns / 4);
});

test('a guild that repeats one event steadily is aligned by the lag of another guild on its two shards', () => {
  const property = fc.property(fc.integer({ min: 50, max: 4_000 }), steadyLags, (everyMs, lags) => {
    const events = [...steadily(1, everyMs, () => 'a'), ...messages(7), ...messages(2)];
    expect(reshard(events, lags)).toMatchObject({ isExact: true, isLossCounted: false });
  });
  fc.assert(property, { ...SEED, numRuns: 40 });
});

test('such a guild is exact, or a loss is counted, if the lag changes', () => {
  const property = fc.property(
    fc.integer({ min: 200, max: 6_000 }),
    changingLags,
    fc.boolean(),
    (ms, lags, isAlone) => {
      const { isExact, isLossCounted } = reshard(
        [...steadily(1, ms, () => 'a'), ...(isAlone ? [] : messages(7))],
        lags,
      );
      expect(isExact || isLossCounted).toBe(true);
    },
  );
  fc.assert(property, { ...SEED, numRuns: 60 });
});

test('a guild that repeats one event is aligned by its gaps if they vary, and otherwise counts as a loss', () => {
  const regular = steadily(1, 300, () => 'a');
  const irregular = regular.map((event, index) => ({ ...event, at: event.at + ((index * index * 37) % 251) }));
  expect(reshard(irregular, sameLags(4_000, 0))).toMatchObject({ isExact: true, isLossCounted: false });
  // Guild 2 is on other shards, so its lag proves nothing about guild 1.
  expect(reshard([...regular, ...messages(2)], sameLags(900, 0)).isLossCounted).toBe(true);
});

test('a busy guild shows that a set lags too far', () => {
  const property = fc.property(fc.integer({ min: 5_600, max: 25_000 }), fc.boolean(), (lagMs, isOld) => {
    expect(reshard(messages(1), isOld ? sameLags(lagMs, 0) : sameLags(0, lagMs)).isLossCounted).toBe(true);
  });
  fc.assert(property, { ...SEED, numRuns: 40 });
});

test('the rounds end as soon as nothing is in doubt', () => {
  const one = (at: number) => [{ guild: 1, digest: 'a', at }];
  expect(reshard([], sameLags(0, 0)).rounds).toBe(2);
  expect(reshard(messages(1), sameLags(0, 0)).rounds).toBe(2);
  expect(reshard(messages(1), sameLags(0, 5_000)).rounds).toBe(2);
  expect(reshard(one(4_000), sameLags(0, 0)).rounds).toBe(4);
});

test('events are matched by content when the two sets disagree', () => {
  const log = 'o 1 a,n 1 z,o 1 b,o 1 c,n 1 b,n 1 x,n 1 a,round,round,round,round';
  const alignment = align(parseEventLog(log.split(',')), new MeasuredLags(1, 2));
  // The new set's z is older than the log, x is kept, and c has yet to come.
  expect(alignment).toMatchObject({ dropCount: 2, duplicates: ['a', 'c'], unaligned: 1 });
});

test('a log that is too short, or that an earlier release has written to, counts as unaligned', () => {
  const unalignedIn = (...lines: string[]) => align(parseEventLog(lines), new MeasuredLags(1, 2)).unaligned;
  expect([unalignedIn('round', 'round'), unalignedIn('round'), unalignedIn('round', 'round', 'old 1 a 5')]).toEqual([
    0, 1, 1,
  ]);
});
