import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { ManualClock } from '@shardyard/async';
import { expect, onTestFinished, test } from 'vitest';
import { InfluxExporter } from '../src/metrics/influx/exporter.ts';
import { Metrics } from '../src/metrics/metrics.ts';

/**
 * Starts an exporter whose clock reads 3 s, and a fake InfluxDB. `influx.answer` returns the status for a request, or
 * undefined to leave it unanswered.
 */
async function setUp({ org } = {}) {
  const influx = { answer: () => 204, requests: [], stored: [] };
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const status = influx.answer(request.url);
    influx.requests.push(`${request.url} ${request.headers.authorization}`);
    const text = String(request.headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body);
    if (status === 204) influx.stored.push(...text.split('\n'));
    if (status) response.writeHead(status).end(status === 204 ? undefined : 'no, hunter2');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const clock = new ManualClock();
  await clock.advance(3_000 - clock.now());
  const metrics = new Metrics(clock);
  const logs = [];
  const recordLog = (details, message) => logs.push([message, details.problem].join(' ').trim());
  const exporter = new InfluxExporter(metrics, {
    target: { url: `http://127.0.0.1:${server.address().port}`, token: 'hunter2', org, bucket: 'my bot' },
    tags: { instance: 'a' },
    clock,
    log: { info: recordLog, warn: recordLog },
    redact: (text) => text.replaceAll('hunter2', '[redacted]'),
  });
  const calls = metrics.counter({ name: 'calls', help: '' }).with();
  return { influx, clock, metrics, logs, exporter, calls };
}

test('each export holds the counts since the previous one, and a stop sends the last counts', async () => {
  const { influx, clock, metrics, exporter, calls } = await setUp();
  const time = metrics.histogram({ name: 'took', help: '' }).with();
  metrics
    .gauge({ name: 'level', help: '', tags: ['of'] })
    .with('a b,c=hunter2\n\\')
    .set(7);
  metrics.gauge({ name: 'unknown', help: '' }).with().set(Number.NaN);
  const level = 'level,instance=a,of=a\\ b\\,c\\=[redacted]__ value=7';
  calls.add(5);
  for (let at = 0; at < 100; at++) time.observe(at < 98 ? 20 : 200);
  await clock.advance(10_000);
  await clock.advance(10_000);
  calls.add(2);
  time.observe(3);
  await exporter.stop();
  expect(influx.stored).toEqual([
    'calls,instance=a count=5 10000',
    `${level} 10000`,
    'took,instance=a count=100,sum=2360.000,p50=17.653,p99=175.000 10000',
    `${level} 20000`,
    'calls,instance=a count=2 23000',
    'took,instance=a count=1,sum=3.000,p50=3.500,p99=4.970 23000',
  ]);
  expect(influx.requests[0]).toBe('/write?db=my%20bot&precision=ms Token hunter2');
});

test('with an organisation it uses the version 2 path, unless the server lacks it', async () => {
  const { influx, clock, exporter, calls } = await setUp({ org: 'us' });
  influx.answer = (url) => (url.startsWith('/write') ? 204 : 404);
  await clock.advance(10_000);
  calls.add();
  await exporter.stop();
  expect(influx.requests.map((request) => request.split(' ')[0])).toEqual([
    '/api/v2/write?org=us&bucket=my%20bot&precision=ms',
    '/write?db=my%20bot&precision=ms',
    '/write?db=my%20bot&precision=ms',
  ]);
  expect(influx.stored).toHaveLength(2);
});

test.each([
  [401, 'Check INFLUX_TOKEN.'],
  [404, 'Create the bucket or database, or check INFLUX_BUCKET and INFLUX_ORG.'],
  [503, 'Check the log of InfluxDB.'],
])(
  'after status %i, points are sent again with their original timestamps, and the problem is logged once',
  async (status, advice) => {
    const { influx, clock, logs, exporter, calls } = await setUp();
    influx.answer = () => status;
    for (const amount of [1, 2]) {
      calls.add(amount);
      await clock.advance(10_000);
      await expect.poll(() => exporter.report.problem).toBeDefined();
    }
    influx.answer = () => 204;
    await expect.poll(() => clock.advance(10_000).then(() => exporter.report.waitingPoints)).toBe(0);
    expect(influx.stored).toEqual(['calls,instance=a count=1 10000', 'calls,instance=a count=2 20000']);
    expect(logs).toEqual([
      `Metrics are not reaching InfluxDB. InfluxDB answered ${status}. ${advice}`,
      'Metrics reach InfluxDB again.',
    ]);
  },
);

test('a long outage fills a bounded buffer and loses no count', async () => {
  const { influx, clock, metrics, exporter, calls } = await setUp();
  const wide = metrics.gauge({ name: 'wide', help: '', tags: ['n'], maxSeries: 20_000 });
  for (let n = 0; n < 19_999; n++) wide.with(String(n));
  influx.answer = () => 503;
  for (let period = 0; period < 10; period++) {
    calls.add();
    await clock.advance(10_000);
  }
  expect(exporter.report).toMatchObject({ waitingPoints: 60_000, skippedExports: 7 });
  wide.clear();
  influx.answer = () => 204;
  const counts = () => influx.stored.flatMap((line) => /count=(\d+)/.exec(line)?.[1] ?? []);
  await expect.poll(() => clock.advance(10_000).then(counts)).toEqual(['1', '1', '1', '7']);
});

test('refused points are counted and do not block later points', async () => {
  const { influx, clock, exporter, calls } = await setUp();
  influx.answer = () => 400;
  await clock.advance(10_000);
  await expect.poll(() => exporter.report).toMatchObject({ refusedPoints: 1, waitingPoints: 0 });
  expect(exporter.report.problem).toContain('no, [redacted]');
  influx.answer = () => 204;
  calls.add();
  await exporter.stop();
  expect(influx.stored).toEqual(['calls,instance=a count=1 13000']);
});

test('neither a silent server nor a stuck collector delays a stop', async () => {
  const { influx, clock, metrics, logs, exporter } = await setUp();
  influx.answer = () => undefined;
  metrics.beforeExport(() => new Promise(() => {}));
  const stopped = exporter.stop();
  await clock.advance(500);
  await stopped;
  expect(logs).toEqual(['Stopping with metrics unsent.']);
});
