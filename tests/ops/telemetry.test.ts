import { type InfluxSink, type Stack, startInfluxSink, startStack } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';

let influx: InfluxSink;
let stack: Stack;

const scrape = async (service) => (await fetch(`${service.url}/metrics`)).text();

/** Returns the lines that start with this name, from `/metrics` of every running instance. */
async function scrapeSamples(name) {
  const texts = await Promise.all(stack.services.filter((service) => service.isRunning).map(scrape));
  return texts.flatMap((text) => text.split('\n').filter((line) => line.startsWith(name)));
}

beforeAll(async () => {
  influx = await startInfluxSink();
  stack = await startStack({ services: ['identify-queue', 'identify-queue'], env: influx.env });
  const stream = stack.broker.keys.stream('events', 3);
  await stack.redis.client.xgroup('CREATE', stream, 'slow', '0', 'MKSTREAM');
  for (let entry = 0; entry < 5; entry++) await stack.redis.client.xadd(stream, '*', 't', 'TYPING_START', 'd', '{}');
});

afterAll(() => Promise.all([stack?.close(), influx?.close()]));

test('only one instance reports lag; when it stops, it sends its last counts and another instance reports lag', async () => {
  const lag = ['shardyard_broker_lag{group="slow",stream="events"} 5'];
  await expect.poll(() => scrapeSamples('shardyard_broker_lag')).toEqual(lag);
  const texts = await Promise.all(stack.services.map(scrape));
  const reporter = stack.services[texts.findIndex((text) => text.includes(lag[0]))];
  expect(await reporter.stop()).toBe(0);
  expect(influx.received).toMatch(/^processCpuSeconds,instance=identify-queue-\w+,service=identify-queue count=/m);
  await expect.poll(() => scrapeSamples('shardyard_broker_lag')).toEqual(lag);
  expect(await scrapeSamples('shardyard_instances{of="identify-queue"}')).toEqual([expect.stringMatching(/ 1$/)]);
});

test('with Redis frozen, a scrape still answers, without outdated values', async () => {
  stack.redis.signal('SIGSTOP');
  const lines = await scrapeSamples('shardyard_');
  stack.redis.signal('SIGCONT');
  expect(lines).toContainEqual(expect.stringMatching(/^shardyard_process_memory_bytes \d+$/));
  expect(lines.join()).not.toContain('shardyard_broker_lag');
});

test('with InfluxDB down, a service starts, stops cleanly and says what it could not send', async () => {
  influx.isDown = true;
  const service = await stack.add('identify-queue');
  expect(await service.stop()).toBe(0);
  expect(service.output).toContain('Stopping with metrics unsent.');
});
