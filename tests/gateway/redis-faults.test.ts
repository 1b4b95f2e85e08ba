import { describe, test } from 'vitest';
import { type Rig, startRig } from './rig.ts';

async function expectRecovered(rig: Rig, shards: number) {
  await rig.expectAllDelivered();
  await rig.settled(shards);
  rig.expect([rig.simulator.stats.identifies, await rig.losses()]).toEqual([shards, []]);
}

describe.concurrent('shards', () => {
  test('buffer while Redis is full, close at the bound, and catch up later', async (context) => {
    const rig = await startRig(context, { env: { GATEWAY_BUFFER_MB: '1' } });
    const { expect, simulator } = rig;
    await rig.redis.client.config('SET', 'maxmemory', '1');
    simulator.traffic.send(6_000);
    await expect.poll(() => simulator.gateway.openConnections).toBe(0);
    simulator.traffic.send(500);
    expect(rig.output()).toContain('Redis is full');
    await rig.redis.client.config('SET', 'maxmemory', '0');
    await expectRecovered(rig, 2);
  });

  test('resume from what is stored when one partition goes back in time, though no event follows', async (context) => {
    const rig = await startRig(context);
    const { client } = rig.redis;
    rig.simulator.traffic.send(200);
    await rig.expectAllDelivered();
    const keys = ['events', 'writers'].map((name) => rig.broker.keys.inPartition(name, 3));
    const snapshots = await Promise.all(keys.map((key) => client.dumpBuffer(key)));
    rig.simulator.traffic.send(200);
    await rig.expectAllDelivered();
    const rollback = client.multi();
    for (const [index, key] of keys.entries()) rollback.restore(key, 0, snapshots[index] as Buffer, 'REPLACE');
    await rollback.exec();
    await expectRecovered(rig, 2);
    rig.expect(rig.simulator.stats.replayed).toBeGreaterThan(0);
  });

  test('leave their session behind when a refused write is the first sign of an emptied Redis', async (context) => {
    const rig = await startRig(context, { simulator: { shards: 1 }, env: { BROKER_PARTITIONS: '1' } });
    const { client } = rig.redis;
    const key = rig.broker.keys.inPartition('writers', 0);
    await rig.expect.poll(() => client.hkeys(key)).toContainEqual(rig.expect.stringMatching(/^note:/));
    const name = (await client.hkeys(key)).find((field) => field.startsWith('at:')).slice(3);
    // As if another instance had found the shard free and claimed it.
    await client
      .multi()
      .del(key)
      .hset(key, `at:${name}`, `${2 ** 52} 0`)
      .exec();
    rig.simulator.traffic.send(1);
    await rig.expect.poll(() => client.hget(key, `note:${name}`)).toContain(rig.simulator.gateway.sessions()[0].id);
  });

  test('keep their sessions and presence when Redis comes back empty', async (context) => {
    const rig = await startRig(context, { simulator: { shards: 4 }, env: { IDENTIFY_WINDOW_MS: '3000' } });
    await rig.add('gateway');
    await rig.gateway.setStatus('dnd');
    const statuses = () => rig.simulator.gateway.sessions().map(({ presence }) => presence?.status);
    await rig.expect.poll(statuses).toEqual(['dnd', 'dnd', 'dnd', 'dnd']);
    const run = rig.simulator.traffic.start({ perSecond: 200 });
    await rig.flowing(run);
    await rig.redis.kill();
    await rig.redis.start();
    await rig.flowing(run);
    run.stop();
    await expectRecovered(rig, 4);
    rig.expect(statuses()).toEqual(['dnd', 'dnd', 'dnd', 'dnd']);
  });
});
