import { ManualClock, systemClock, TICK_MS, untilNextTick } from '@shardyard/async';
import { expect, test } from 'vitest';
import { measureProcess } from '../src/metrics/measure-process.ts';
import { Metrics } from '../src/metrics/metrics.ts';
import { prometheusText } from '../src/metrics/prometheus.ts';

const unchanged = (text) => text;

test('tag values beyond maxSeries share one series, and earlier values keep their own', () => {
  const family = new Metrics().counter({ name: 'calls', help: '', tags: ['route'], maxSeries: 2 });
  const long = 'x'.repeat(500);
  for (const route of ['a', long, 'b', 'c', long, 'a']) family.with(route).add();
  expect(family.all().map(({ tagValues, series }) => [tagValues[0], series.value])).toEqual([
    ['a', 2],
    ['x'.repeat(160), 2],
    ['other', 2],
  ]);
});

test('a stuck collector delays one export until the timeout, and is not started again until it ends', async () => {
  const clock = new ManualClock();
  const metrics = new Metrics(clock);
  const runs = metrics.gauge({ name: 'runs', help: '' }).with();
  const stuck = [];
  metrics.beforeExport(() => new Promise((resolve) => stuck.push(resolve)));
  metrics.beforeExport(() => {
    throw new Error('broken');
  });
  metrics.beforeExport(() => runs.set(runs.value + 1));

  const first = metrics.snapshot();
  await clock.advance(2_000);
  await first;
  await metrics.snapshot();
  expect([stuck.length, runs.value]).toEqual([1, 2]);

  stuck[0]();
  await clock.advance(0);
  void metrics.snapshot();
  expect(stuck).toHaveLength(2);
});

test('Prometheus gets totals, and cumulative buckets in seconds', () => {
  const metrics = new Metrics();
  metrics
    .counter({ name: 'restEvents', help: 'Requests.', tags: ['method', 'status'] })
    .with('GET', '200')
    .add(3);
  metrics.gauge({ name: 'shardLatencyMs', help: 'Latency.' }).with().set(41.5);
  const time = metrics.histogram({ name: 'handlerTime', help: 'Time.' }).with();
  for (const ms of [1, 4, 99_995, Number.NaN]) time.observe(ms);
  expect(prometheusText(metrics.current, unchanged).split('\n')).toEqual(
    expect.arrayContaining([
      '# TYPE shardyard_rest_events_total counter',
      'shardyard_rest_events_total{method="GET",status="200"} 3',
      'shardyard_shard_latency_ms 41.5',
      '# TYPE shardyard_handler_time_seconds histogram',
      'shardyard_handler_time_seconds_bucket{le="0.0005"} 0',
      'shardyard_handler_time_seconds_bucket{le="0.001"} 1',
      'shardyard_handler_time_seconds_bucket{le="60"} 2',
      'shardyard_handler_time_seconds_bucket{le="+Inf"} 3',
      'shardyard_handler_time_seconds_sum 100',
      'shardyard_handler_time_seconds_count 3',
    ]),
  );
});

test('a tag value is escaped and its secrets are redacted', () => {
  const metrics = new Metrics();
  metrics
    .gauge({ name: 'a', help: 'A.', tags: ['name'] })
    .with('hunter2"} 1\nforged\\')
    .set(1);
  expect(prometheusText(metrics.current, (text) => text.replace('hunter2', '[redacted]'))).toBe(
    '# HELP shardyard_a A.\n# TYPE shardyard_a gauge\nshardyard_a{name="[redacted]\\"} 1_forged_"} 1\n',
  );
});

test('a blocked event loop shows as delay', async () => {
  const metrics = new Metrics();
  measureProcess(metrics);
  const { histograms } = await metrics.snapshot();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, untilNextTick(systemClock, TICK_MS) + 200);
  await expect.poll(() => histograms[0].with().count).toBeGreaterThan(0);
  expect(histograms[0].with().sum).toBeGreaterThan(190);
});

test('a collector that throws is reported with its error, and the other metrics are still exported', async () => {
  const reported = [];
  const metrics = new Metrics(new ManualClock(), (error) => reported.push(error));
  const bug = new TypeError('x is not a function');
  metrics.beforeExport(() => Promise.reject(bug));
  metrics.beforeExport(() => metrics.gauge({ name: 'level', help: '' }).with().set(7));
  expect(prometheusText(await metrics.snapshot(), String)).toMatch(/level 7$/m);
  expect(reported).toEqual([bug]);
});
