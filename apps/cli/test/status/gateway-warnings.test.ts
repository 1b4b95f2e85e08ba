import { expect, test } from 'vitest';
import { findGatewayWarnings } from '../../src/status/gateway-warnings.ts';

const warningsFor = (...shards: object[]) =>
  findGatewayWarnings(
    shards.map((shard, id) => ({ id, stage: 'ready', ...shard })),
    0,
  );

test.for([
  [1, 20, []],
  [1, 21, [/freezes.* 5 s.* 100 events\. Remove/]],
  [1, 67, [/dies.* 1\.5 s/]],
  [4, 60, []],
  [4, 61, [/freezes.* 300 events/]],
  [50, 700, []],
  [50, 701, [/freezes.* 3,500 events\. Remove/]],
  [2_000, 2_334, [/dies.* 2,334 events a second.*Use more shards/]],
] as const)('a shard of %i guilds at %i events a second', ([guilds, eventsPerSecond, patterns]) => {
  expect(warningsFor({ guilds, eventsPerSecond })).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
});

test('busy shards share a warning that names the worst, and a shard of an earlier release gets none', () => {
  const busy = [800, 900].map((eventsPerSecond) => ({ guilds: 50, eventsPerSecond }));
  expect(warningsFor(...busy, { guilds: 50 })).toEqual([expect.stringMatching(/^Shards 0-1 are.*Shard 1 gets 900/)]);
});

test('a type of event that has stopped is named, unless the whole shard is down', () => {
  const stopped = { stoppedEvents: ['MESSAGE_CREATE'], msSinceEvent: { MESSAGE_CREATE: 180_000 } };
  expect(warningsFor({}, stopped, { ...stopped, stage: 'queued' })).toEqual([
    expect.stringContaining('Shard 1 got MESSAGE_CREATE steadily, but none for the last 3 min.'),
  ]);
});
