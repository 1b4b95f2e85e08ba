import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';

async function expectRecovered(stack: GatewayStack, shards: number) {
  await stack.expectAllDelivered();
  await stack.waitForShards(shards);
  stack.expect([stack.simulator.stats.identifies, await stack.losses()]).toEqual([shards, []]);
}

describe.concurrent('shards', () => {
  test('buffer while Redis is full, stop reading when the buffer is full, and catch up later', async (context) => {
    const stack = await startGatewayStack(context, { env: { GATEWAY_BUFFER_MB: '1', GATEWAY_COMPRESSION: 'none' } });
    const { expect, simulator } = stack;
    await stack.redis.client.config('SET', 'maxmemory', '1');
    // This is several times what the buffer and Discord's replay hold together.
    simulator.traffic.send(8_000);
    const readiness = async () => (await fetch(`${stack.service('gateway').url}/readyz`)).text();
    await expect.poll(readiness).toContain('waiting-for-redis');
    const metrics = await (await fetch(`${stack.service('gateway').url}/metrics`)).text();
    expect(Number(/^shardyard_gateway_buffered (\d+)/m.exec(metrics)?.[1])).toBeLessThan(1.5 * 2 ** 20);
    simulator.traffic.send(500);
    expect(stack.output()).toContain('Redis is full');
    await stack.redis.client.config('SET', 'maxmemory', '0');
    await expectRecovered(stack, 2);
  });

  test('resume from what is stored when one partition loses recent writes, even if no event follows', async (context) => {
    const stack = await startGatewayStack(context);
    const { client } = stack.redis;
    stack.simulator.traffic.send(200);
    await stack.expectAllDelivered();
    const keys = ['events', 'writers'].map((name) => stack.broker.keys.inPartition(name, 3));
    const snapshots = await Promise.all(keys.map((key) => client.dumpBuffer(key)));
    stack.simulator.traffic.send(200);
    await stack.expectAllDelivered();
    const rollback = client.multi();
    for (const [index, key] of keys.entries()) rollback.restore(key, 0, snapshots[index] as Buffer, 'REPLACE');
    await rollback.exec();
    await expectRecovered(stack, 2);
    stack.expect(stack.simulator.stats.replayed).toBeGreaterThan(0);
  });

  test('save their resume state when a refused write is the first sign of an emptied Redis', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { shards: 1 }, env: { BROKER_PARTITIONS: '1' } });
    const { client } = stack.redis;
    const key = stack.broker.keys.inPartition('writers', 0);
    // The resume state is stored as `note:<shard>`, and the fencing token and position as `at:<shard>`.
    await stack.expect.poll(() => client.hkeys(key)).toContainEqual(stack.expect.stringMatching(/^note:/));
    const name = (await client.hkeys(key)).find((field) => field.startsWith('at:')).slice(3);
    // As if another instance had found the shard free and taken it.
    await client
      .multi()
      .del(key)
      .hset(key, `at:${name}`, `${2 ** 52} 0`)
      .exec();
    stack.simulator.traffic.send(1);
    await stack.expect.poll(() => client.hget(key, `note:${name}`)).toContain(stack.simulator.gateway.sessions()[0].id);
  });

  test('keep their sessions and presence when Redis comes back empty', async (context) => {
    // With this many guilds, Discord's replay holds each whole session.
    const simulator = { shards: 4, guilds: 200 };
    const stack = await startGatewayStack(context, { simulator, env: { IDENTIFY_WINDOW_MS: '3000' } });
    await stack.add('gateway');
    await stack.gateway.setStatus('dnd');
    const statuses = () => stack.simulator.gateway.sessions().map(({ presence }) => presence?.status);
    await stack.expect.poll(statuses).toEqual(['dnd', 'dnd', 'dnd', 'dnd']);
    const run = stack.simulator.traffic.start({ perSecond: 200 });
    await stack.waitForTraffic(run);
    await stack.redis.kill();
    await stack.redis.start();
    await stack.waitForTraffic(run);
    run.stop();
    await expectRecovered(stack, 4);
    stack.expect(statuses()).toEqual(['dnd', 'dnd', 'dnd', 'dnd']);
  });
});
