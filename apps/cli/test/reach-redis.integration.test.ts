import { once } from 'node:events';
import { ManualClock } from '@shardyard/async';
import { parseConfig } from '@shardyard/config';
import { freePort, startCluster, startRedis } from '@shardyard/harness';
import { connectRedis } from '@shardyard/redis';
import { expect, onTestFinished, test } from 'vitest';
import { reachRedis } from '../src/reach-redis.ts';

function reach(url: string) {
  const [client, clock] = [connectRedis(url), new ManualClock()];
  onTestFinished(() => client.disconnect());
  const { config } = parseConfig({ REDIS_URL: url });
  const outcome = reachRedis({ variable: 'REDIS_URL', redis: client, config }, (text) => text, clock).then(
    () => 'reached',
    (error) => error.message,
  );
  return { client, clock, outcome };
}

async function frozenRedis() {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  redis.signal('SIGSTOP');
  return redis;
}

test('it waits for a Redis that is busy for 14 s', async () => {
  const redis = await frozenRedis();
  const { clock, outcome } = reach(redis.url);
  await clock.advance(14_000);
  redis.signal('SIGCONT');
  expect(await outcome).toBe('reached');
});

test('it gives up after 15 s if Redis does not answer', async () => {
  const { clock, outcome } = reach((await frozenRedis()).url);
  await clock.advance(15_000);
  expect(await outcome).toMatch(/^Cannot reach Redis \(no answer\)\. Check REDIS_URL/);
});

test('it gives up after 5 s if the connection is refused, and names the cause', async () => {
  const { client, clock, outcome } = reach(`redis://127.0.0.1:${await freePort()}`);
  await once(client, 'error');
  await clock.advance(5_000);
  expect(await outcome).toMatch(/ECONNREFUSED/);
});

test('it says so if a Cluster answers but is down', async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.close());
  for (const { client } of cluster.masters) await client.call('CLUSTER', 'DELSLOTS', 0);
  const { client, clock, outcome } = reach(cluster.url);
  await once(client, 'error');
  await clock.advance(5_000);
  expect(await outcome).toMatch(/Cluster is down.*CLUSTER INFO/);
});
