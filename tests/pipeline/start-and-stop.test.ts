import { ALL_SERVICES, createService, freePort, shardyard, startStack } from '@shardyard/harness';
import { describe, expect, test } from 'vitest';

const statusOf = async (service, path) => (await fetch(`${service.url}${path}`)).status;

test('services listen at once, wait for Redis and for each other, and drain on SIGINT or SIGTERM', async ({
  onTestFinished,
}) => {
  const stack = await startStack({ services: [] });
  onTestFinished(() => stack.close());
  await stack.redis.kill();
  for (const name of ALL_SERVICES.toReversed()) {
    const service = (await stack.create(name)).spawn();
    await expect.poll(() => statusOf(service, '/healthz')).toBe(200);
    if (name !== 'rest') expect(await statusOf(service, '/readyz'), name).toBe(503);
  }
  await stack.redis.start();
  await Promise.all(stack.services.map((service) => service.ready()));
  await stack.simulator.gateway.ready();
  expect((await stack.simulator.user.ask('ping')).content).toBe('pong');

  for (const [index, service] of stack.services.entries()) service.signal(index % 2 ? 'SIGINT' : 'SIGTERM');
  expect(await Promise.all(stack.services.map((service) => service.exited)), stack.output()).toEqual([0, 0, 0, 0, 0]);
  expect(await stack.broker.instances()).toEqual([]);
});

describe.concurrent('a service that never reached Redis still stops cleanly', () => {
  test.for(ALL_SERVICES)('%s', async (name, { expect, onTestFinished }) => {
    const unusedAddress = `127.0.0.1:${await freePort()}`;
    const service = await createService(name, {
      REDIS_URL: `redis://${unusedAddress}`,
      REST_URL: `http://${unusedAddress}`,
      IDENTIFY_QUEUE_URL: `http://${unusedAddress}`,
      DISCORD_API_URL: `http://${unusedAddress}/api`,
      DISCORD_TOKEN: 'MTIzNDU2Nzg5.Gabcde.not-a-real-token',
      PROXY_SECRET: 'a-proxy-secret',
      BOT_DIR: new URL('../../bot', import.meta.url).pathname,
    });
    onTestFinished(() => service.kill());
    service.spawn();
    await expect.poll(() => service.output).toContain('Waiting for Redis');
    expect(await service.stop(), service.output).toBe(0);
  });
});

test('a problem that only the operator can fix prints the fix and exits with code 78', async ({ onTestFinished }) => {
  const stack = await startStack({ services: ['cache'] });
  onTestFinished(() => stack.close());
  const refusals = [
    [shardyard(['gateway'], { PORT: 'x' }), /DISCORD_TOKEN is not set.*REDIS_URL is not set.*PORT must be/s],
    [await stack.create('cache', { BROKER_PARTITIONS: '8' }), /BROKER_PARTITIONS is 8.*Set it to 16/],
    [await stack.create('cache', { PORT: new URL(stack.service('cache').url).port }), /set PORT to another/],
  ];
  for (const [child, advice] of refusals) {
    expect(await child.spawn().exited).toBe(78);
    expect(child.output).toMatch(advice);
  }
});

test('a service that finds another partition count after a reconnect exits with code 78', async ({
  onTestFinished,
}) => {
  const stack = await startStack({ services: ['cache'] });
  onTestFinished(() => stack.close());
  const cache = stack.service('cache');
  await stack.redis.client.set(stack.broker.keys.named('partitions'), 8);
  await stack.redis.client.client('KILL', 'TYPE', 'normal');
  expect(await cache.exited, cache.output).toBe(78);
  expect(cache.output).toMatch(/BROKER_PARTITIONS is 16.*Set it to 8/);
});
