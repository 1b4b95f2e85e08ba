import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';

/** One shard of four guilds, whose replay holds 300 events. */
const SMALL_BOT = { simulator: { shards: 1, guilds: 4 }, env: { BROKER_PARTITIONS: '1' } };

async function waitForHeartbeat({ expect, simulator }: GatewayStack) {
  const { heartbeats } = simulator.stats;
  simulator.gateway.requestHeartbeat();
  await expect.poll(() => simulator.stats.heartbeats).toBeGreaterThan(heartbeats);
}

/** Returns a function that takes the partition back to its present state, as a failover does. */
async function snapshotPartition({ redis: { client }, broker }: GatewayStack) {
  const keys = ['events', 'writers'].map((name) => broker.keys.inPartition(name, 0));
  const snapshots = await Promise.all(keys.map((key) => client.dumpBuffer(key)));
  return async () => {
    const rollback = client.multi();
    for (const [index, key] of keys.entries()) rollback.restore(key, 0, snapshots[index] as Buffer, 'REPLACE');
    await rollback.exec();
  };
}

async function sendAndStore(stack: GatewayStack, count: number) {
  stack.simulator.traffic.send(count);
  await stack.expectAllDelivered();
}

describe.concurrent("with Discord's short replay, a shard", () => {
  test('confirms in a heartbeat neither buffered events nor those that a failover may lose', async (context) => {
    const stack = await startGatewayStack(context, SMALL_BOT);
    const { expect, simulator } = stack;
    await sendAndStore(stack, 10);
    const rollBack = await snapshotPartition(stack);
    await sendAndStore(stack, 50);
    await waitForHeartbeat(stack);
    await rollBack();
    await sendAndStore(stack, 1);

    await stack.redis.client.config('SET', 'maxmemory', '1');
    simulator.traffic.send(50);
    await waitForHeartbeat(stack);
    await stack.service('gateway').kill();
    await stack.redis.client.config('SET', 'maxmemory', '0');
    await stack.service('gateway').start();
    await stack.expectAllDelivered();
    expect([simulator.stats.identifies, await stack.losses()]).toEqual([1, []]);
  });

  test('reports a jump in the sequence numbers, and status warns once it is too busy for a takeover', async (context) => {
    const stack = await startGatewayStack(context, SMALL_BOT);
    const { expect, simulator } = stack;
    simulator.gateway.skipSequence(7);
    await sendAndStore(stack, 100);
    const lastReason = expect.stringContaining('Shard 0: Discord skipped from sequence number 5 to 13');
    await expect.poll(() => stack.broker.losses.read()).toMatchObject([{ kind: 'sequence-gap', count: 1, lastReason }]);
    expect((await stack.status()).warnings).toEqual([]);
    await sendAndStore(stack, 2_500);
    expect((await stack.status()).warnings).toEqual([
      expect.stringMatching(/^Shard 0 is too busy to survive a takeover if a gateway dies.* 300 events/),
    ]);
  });

  test('does not ask for more than Discord has, when Redis loses more', async (context) => {
    const stack = await startGatewayStack(context, SMALL_BOT);
    const { expect, simulator } = stack;
    const countStored = async (type: string) => (await stack.entries()).filter(({ t }) => t === type).length;
    await sendAndStore(stack, 400);
    await stack.redis.client.del(['events', 'writers'].map((name) => stack.broker.keys.inPartition(name, 0)));
    simulator.traffic.send(10);
    await expect.poll(() => countStored('MESSAGE_CREATE')).toBe(10);
    await expect.poll(stack.losses).toEqual(['redis-lost-events']);
    expect(simulator.stats).toMatchObject({ identifies: 1, failedResumes: 0 });

    const rollBack = await snapshotPartition(stack);
    simulator.traffic.send(400);
    await expect.poll(() => countStored('MESSAGE_CREATE')).toBe(410);
    await rollBack();
    simulator.traffic.send(1);
    // The newest 225 events are replayed. The cache would not notice the gap before them, so the guilds load again.
    await expect.poll(() => countStored('GUILD_CREATE')).toBe(4);
    expect(await countStored('MESSAGE_CREATE')).toBeGreaterThanOrEqual(10 + 225);
    expect(simulator.stats).toMatchObject({ identifies: 2, failedResumes: 0 });
  });
});
