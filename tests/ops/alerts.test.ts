import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DASHBOARDS, evaluateRule, expandMacros, RULES } from './grafana.ts';
import { hasInfluxd, startInfluxd } from './influxd.ts';

const readyShards = (instance) => `gatewayShards,instance=${instance},stage=ready value`;
const SHARDS = 'gatewayShardCount value';
const WAIT = 'brokerWaitMs,group=slow,stream=events value';
const LAG = 'brokerLag,group=slow,stream=events value';
const DOES_NOT_FIRE = [];
/** The rule fires for its only series, which has no tags. */
const FIRES = [''];

/**
 * Each case is the rule, the situation, the points to write and the expected result of `evaluateRule`. A series has one
 * value for the whole minute, or a list with one value for each of the six exports. A null in the list means that this
 * export has no point.
 */
const CASES = [
  [
    'shard-down',
    'two gateways hold all shards',
    { [SHARDS]: 4, [readyShards('a')]: 2, [readyShards('b')]: 2 },
    DOES_NOT_FIRE,
  ],
  ['shard-down', 'a shard resumes', { [SHARDS]: 4, [readyShards('a')]: [4, 4, 4, 4, 4, 3] }, DOES_NOT_FIRE],
  ['shard-down', 'a shard stays down', { [SHARDS]: 4, [readyShards('a')]: 2, [readyShards('b')]: 1 }, FIRES],
  [
    'shard-down',
    'a restart does not hide it',
    { [SHARDS]: 4, [readyShards('a')]: [3, 3, 3], [readyShards('b')]: [null, null, null, 3, 3, 3] },
    FIRES,
  ],
  ['shard-down', 'no gateway has learnt the shard count', { [SHARDS]: 0, [readyShards('a')]: 0 }, 'no data'],
  ['service-down', 'a restart', { 'instances,of=rest value': [1, 1, 1, 1, 1, 0] }, DOES_NOT_FIRE],
  ['service-down', 'no cache', { 'instances,of=rest value': 1, 'instances,of=cache value': 0 }, ['cache']],
  ['lag-growing', 'a burst', { [WAIT]: [0, 0, 0, 0, 9e3, 19e3], [LAG]: [0, 0, 0, 0, 500, 900] }, DOES_NOT_FIRE],
  ['lag-growing', 'catching up', { [WAIT]: 20e3, [LAG]: [600, 500, 400, 300, 200, 100] }, DOES_NOT_FIRE],
  ['lag-growing', 'falling behind', { [WAIT]: 20e3, [LAG]: [100, 200, 300, 400, 500, 600] }, ['slow events']],
  ['lag-growing', 'stuck at BROKER_MAX_EVENTS', { [WAIT]: 90e3, [LAG]: 1e6 }, ['slow events']],
  ['identify-budget', '20% is left', { 'identifyRemaining value': 200, 'identifyTotal value': 1_000 }, DOES_NOT_FIRE],
  ['identify-budget', 'less than 20% is left', { 'identifyRemaining value': 199, 'identifyTotal value': 1_000 }, FIRES],
  [
    'invalid-budget',
    'half is used',
    { 'restInvalidUsed value': 5_000, 'restInvalidLimit value': 10_000 },
    DOES_NOT_FIRE,
  ],
  [
    'invalid-budget',
    'more than half is used',
    { 'restInvalidUsed value': 5_001, 'restInvalidLimit value': 10_000 },
    FIRES,
  ],
  ['losses', 'one loss', { 'losses,kind=broker-overflow count': [1] }, ['broker-overflow']],
  ['losses', 'a dead letter', { 'losses,kind=dead-letter count': [1] }, 'no data'],
  ['redis-full', '80% is used', { 'redisFullness value': 0.8 }, DOES_NOT_FIRE],
  ['redis-full', '90% is used', { 'redisFullness value': 0.9 }, FIRES],
];

describe.skipIf(!hasInfluxd && !process.env.CI)('generated points in a real InfluxDB (needs influxd)', () => {
  let influx: Awaited<ReturnType<typeof startInfluxd>>;
  let hour = Date.UTC(2026, 0, 1);

  /**
   * Writes one minute of points, an hour after those of the previous test. Returns a time just after the last export.
   */
  async function writeMinute(series): Promise<number> {
    hour += 3_600_000;
    const lines = Object.entries(series).flatMap(([field, values]) =>
      (Array.isArray(values) ? values : Array(6).fill(values)).flatMap((value, index) =>
        value === null ? [] : `${field}=${value} ${hour + index * 10_000}`,
      ),
    );
    await influx.write(lines);
    return hour + 55_000;
  }

  beforeAll(async () => {
    influx = await startInfluxd();
  });
  afterAll(() => influx?.close());

  test.each(CASES)('%s: %s', async (name, _situation, series, expected) => {
    const rule = RULES.find(({ uid }) => uid === `shardyard-${name}`);
    expect(await evaluateRule(rule, influx, await writeMinute(series))).toEqual(expected);
  });

  test('every rule has a case in which it fires, and only shard-down and service-down fire without data', () => {
    const fired = CASES.filter(([, , , expected]) => Array.isArray(expected) && expected.length > 0);
    expect([...new Set(fired.map(([name]) => `shardyard-${name}`))]).toEqual(RULES.map(({ uid }) => uid));
    const firingOnNoData = RULES.filter(({ noDataState }) => noDataState === 'Alerting');
    expect(firingOnNoData.map(({ uid }) => uid)).toEqual(['shardyard-shard-down', 'shardyard-service-down']);
  });

  test.each([
    [
      'Shards by stage',
      { [readyShards('a')]: [2, 2, 2], [readyShards('b')]: [null, null, null, 2, 2, 2], [readyShards('c')]: 1 },
      3,
    ],
    [
      'Events by type',
      { 'gatewayEvents,instance=a,type=A count': 5, 'gatewayEvents,instance=b,type=A count': 10 },
      1.5,
    ],
  ])('"%s" adds up instances, whatever the step', async (title, series, expected) => {
    const { targets } = DASHBOARDS.flatMap(({ panels }) => panels).find((panel) => panel.title === title);
    const to = await writeMinute(series);
    for (const step of [20, 60]) {
      const [{ values }] = await influx.query(expandMacros(targets[0].query, { from: to - 55_000, to }, step));
      expect(values.map(([, value]) => value)).toEqual(Array(60 / step).fill(expected));
    }
  });
});
