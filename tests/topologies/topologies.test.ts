import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readBacklog } from '@shardyard/broker';
import { createCache } from '@shardyard/drc';
import {
  migrateSlot,
  StreamAuditor,
  startCluster,
  startRedis,
  startSentinel,
  startStack,
  waitFor,
} from '@shardyard/harness';
import { describe, test } from 'vitest';

const RECORDER = `
import { appendFileSync } from 'node:fs';
export default (bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, reply, redelivered }) => {
    if (data.content === 'ping') await reply('pong');
    appendFileSync(new URL('./record', import.meta.url), JSON.stringify({ guild_id: data.guild_id, nonce: data.nonce, redelivered }) + '\\n');
  });
};`;

async function startWithTraffic(topology, { expect, onTestFinished }) {
  onTestFinished(() => topology?.close());
  const stack = await startStack({
    simulator: { guilds: 32, shards: 2, maxConcurrency: 16, identifyWindowMs: 100 },
    env: { IDENTIFY_WINDOW_MS: '100', ...(topology && { REDIS_URL: topology.url }) },
    modules: { 'recorder.mjs': RECORDER },
  });
  const { simulator, broker } = stack;
  const record = join(stack.folder, 'record');
  writeFileSync(record, '');
  const traffic = simulator.traffic.start({ perSecond: 100 });
  onTestFinished(() => stack.close());
  const handled = (isCounted = () => true) => {
    const audit = simulator.traffic.audit();
    const runs = readFileSync(record, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
    for (const run of runs.filter(isCounted)) audit.see(run);
    return audit.result();
  };
  /** Waits until 64 more messages, two of every guild, have been handled. */
  const waitForTraffic = async () => {
    const { sent } = handled();
    await waitFor('messages to flow', () => handled().received >= sent + 64);
  };
  /** Ends the traffic, and expects a working bot and a correct cache. */
  const finish = async () => {
    traffic.stop();
    const { channelId } = simulator.user;
    expect((await simulator.user.ask('ping', { timeoutMs: 60_000 })).content).toBe('pong');
    await expect
      .poll(async () => (await readBacklog(broker)).groups.filter(({ lag, pending }) => lag + pending > 0))
      .toEqual([]);
    expect(handled(({ redelivered }) => !redelivered).doubled).toBe(0);
    await expect.poll(async () => (await createCache(broker.redis).channels.get(channelId))?.id).toBe(channelId);
    expect(stack.services.filter((service) => !service.isRunning)).toEqual([]);
  };
  await waitForTraffic();
  return { stack, simulator, broker, handled, waitForTraffic, finish };
}

/** Sessions of the last two minutes are replayed whole, so they would leave no gap. */
async function backdateSessions({ redis, keys, partitions }) {
  for (let partition = 0; partition < partitions; partition++) {
    const key = keys.inPartition('writers', partition);
    for (const [field, text] of Object.entries(await redis.hgetall(key))) {
      // A shard's resume state is stored as `note:…`.
      if (!field.startsWith('note:')) continue;
      const resumeState = JSON.parse(text);
      resumeState.session.startedAt -= 3_600_000;
      await redis.hset(key, field, JSON.stringify(resumeState));
    }
  }
}

describe.concurrent('the whole system', () => {
  test('handles each event once during slot migrations on a cluster', async (context) => {
    const { expect } = context;
    const cluster = await startCluster();
    const { simulator, broker, handled, waitForTraffic, finish } = await startWithTraffic(cluster, context);
    const auditor = new StreamAuditor(broker, simulator);
    context.onTestFinished(() => auditor.stop());
    for (const key of [broker.keys.stream('events', 0), broker.keys.stream('events', 1), '{shards}', '{cache}']) {
      await migrateSlot(cluster, key);
      await waitForTraffic();
    }
    await finish();
    await expect.poll(handled).toMatchObject({ lost: 0, doubled: 0, outOfOrder: 0 });
    await expect.poll(() => auditor.result()).toMatchObject({ lost: 0, doubled: 0, outOfOrder: 0 });
    expect(simulator.stats.identifies).toBe(2);
    expect(await broker.losses.read()).toEqual([]);
  });

  test.for([
    ['on a cluster', () => startCluster({ withReplicas: true })],
    ['behind Sentinel', startSentinel],
  ])('gets back from Discord what a failover %s loses', async ([, start], context) => {
    const { expect } = context;
    const topology = await start();
    const { simulator, broker, handled, waitForTraffic, finish } = await startWithTraffic(topology, context);
    const [[master], [replica]] = [topology.masters, topology.replicas];
    // The replica can no longer sign in, so it misses writes that the master has acknowledged.
    await replica.client.config('SET', 'masterauth', 'wrong');
    await master.client.call('CLIENT', 'KILL', 'TYPE', 'replica');
    await waitForTraffic();
    await master.kill();
    await waitFor('the replica to take over', async () => (await replica.client.role())[0] === 'master');
    await waitForTraffic();
    await finish();
    await expect.poll(handled).toMatchObject({ lost: 0, outOfOrder: 0 });
    expect(simulator.stats.replayed).toBeGreaterThan(0);
    // One server loses cache writes and the cache cursor together. In a cluster they are on different masters.
    const isRebuilt = broker.redis.isCluster;
    const losses = async () => (await broker.losses.read()).map(({ kind }) => kind).sort();
    await expect.poll(losses).toEqual(isRebuilt ? ['cache-data-lost', 'session-lost'] : []);
    await expect.poll(() => simulator.stats.identifies).toBe(isRebuilt ? 2 + 2 : 2);
    await expect.poll(() => createCache(broker.redis).guilds.count()).toBe(32);
  });

  test('reports the gap and rebuilds the cache when Redis comes back empty under old sessions', async (context) => {
    const { expect } = context;
    const { stack, simulator, broker, handled, waitForTraffic, finish } = await startWithTraffic(undefined, context);
    await stack.service('gateway').stop();
    await backdateSessions(broker);
    await stack.service('gateway').start();
    await waitForTraffic();
    await stack.redis.kill();
    await stack.redis.start();
    await waitForTraffic();
    await finish();
    expect(new Set((await readBacklog(broker)).groups.map(({ group }) => group))).toEqual(
      new Set(['cache', 'handlers']),
    );
    await expect.poll(() => createCache(broker.redis).guilds.count()).toBe(32);
    expect((await broker.losses.read()).map(({ kind }) => kind)).toContain('redis-lost-events');
    expect(simulator.stats.identifies).toBe(2 + 2);
    expect(handled().outOfOrder).toBe(0);
  });

  test('serves handlers from a cache on a Redis of its own', async ({ expect, onTestFinished }) => {
    const own = await startRedis();
    onTestFinished(() => own.close());
    const stack = await startStack({ env: { CACHE_REDIS_URL: own.url } });
    onTestFinished(() => stack.close());
    const { user, commands, world, rest } = stack.simulator;
    await commands.waitFor('serverinfo');
    await user.ask('ping');
    const { embeds } = await user.command('serverinfo').reply();
    expect(embeds[0].title).toBe(world.visible(user.guildId).guild.name);
    expect(rest.requests({ path: '/guilds/' })).toEqual([]);
    expect(await stack.redis.client.keys('shardyard:v1:*')).toEqual([]);
    expect(await own.client.keys('shardyard:broker:*')).toEqual([]);
  });
});
