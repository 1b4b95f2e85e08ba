import { startCluster, waitFor } from '@shardyard/harness';
import { PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { expect, test } from 'vitest';
import { expectCacheMatches, startWorld, waitUntilApplied, waitUntilCacheMatches, waitUntilStored } from './world.ts';

const SEEDS = Number(process.env.CACHE_SEEDS ?? 2);
const ROUNDS = 4;
const STEPS = 150;
/** The simulator's own permission rules ignore the effects of a missing CONNECT or a locked thread. */
const COMPARED =
  Permission.ViewChannel |
  Permission.SendMessages |
  Permission.AddReactions |
  Permission.AttachFiles |
  Permission.Administrator;

async function cacheCursors({ broker }) {
  const streams = Array.from({ length: broker.partitions }, (_, partition) => broker.keys.stream('events', partition));
  return Promise.all(streams.map(async (stream) => [stream, (await broker.redis.xinfo('GROUPS', stream))[0][7]]));
}

async function expectMessagesAndPermissions({ simulator: { world }, cache }) {
  for (const guildId of world.guildIds) {
    const { unavailable, channels, threads, members } = world.visible(guildId);
    for (const { id } of unavailable ? [] : [...channels, ...threads]) {
      for (const { member: _, mentions: __, ...cached } of await cache.messages.list(id)) {
        const truth = world.messages.get(id, cached.id);
        if (truth)
          expect([cached.content, cached.pinned, cached.embeds, cached.reactions]).toEqual([
            truth.content,
            truth.pinned,
            truth.embeds,
            truth.reactions,
          ]);
        else expect.fail(`Message ${cached.id} was deleted.`);
      }
      for (const { user } of members) {
        const bits = await cache.permissions.inChannel(id, user.id);
        if (bits !== 'unknown') expect(bits & COMPARED).toBe(world.permissions(guildId, user.id, id) & COMPARED);
      }
    }
  }
}

async function run(stack) {
  const { simulator, broker } = stack;
  const service = stack.service('cache');
  for (let round = 0; round < ROUNDS; round++) {
    const before = await waitFor('every partition to have a cache cursor', () => cacheCursors(stack));
    for (let step = 0; step < STEPS; step++) {
      simulator.randomStep({ except: ['outage'] });
      if (step % 10 === 0) await broker.redis.ping();
    }
    if (round % 2 === 0) await service.kill();
    else
      await waitUntilStored(stack)
        .then(() => waitUntilApplied(stack))
        .then(() => service.kill());
    // Everything since the round began is delivered again, whether it was applied fully, partly or not at all.
    for (const [stream, id] of before) await broker.redis.xgroup('SETID', stream, 'cache', id);
    await service.start();
    await waitUntilStored(stack);
    await waitUntilApplied(stack);
    await expectCacheMatches(stack);
    await expectMessagesAndPermissions(stack);
  }
  for (let step = 0; step < 2 * STEPS; step++) simulator.randomStep();
  await waitUntilStored(stack);
  await waitUntilApplied(stack);
  await expectCacheMatches(stack);
  expect(await broker.losses.read()).toEqual([]);
  expect(simulator.stats.identifies).toBe(2);
}

test.for(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'the cache matches random world %i after kills and redeliveries (even seeds use a Cluster)',
  async (seed, { onTestFinished }) => {
    const cluster = seed % 2 === 0 ? await startCluster() : undefined;
    onTestFinished(() => cluster?.close());
    const stack = await startWorld({ simulator: { seed, shards: 2 }, env: cluster && { REDIS_URL: cluster.url } });
    onTestFinished(() => stack.close());
    await run(stack);
  },
);

test('the cache matches the simulator after Redis has lost recent writes under traffic', async ({ onTestFinished }) => {
  // Discord must replay the two rounds of steps since the save, and it replays 75 events for each guild on a shard.
  const stack = await startWorld({ simulator: { seed: 3, shards: 2, guilds: 24 } });
  onTestFinished(() => stack.close());
  const { simulator, broker, redis } = stack;
  const play = async () => {
    for (let step = 0; step < STEPS; step++) {
      simulator.randomStep({ except: ['outage'] });
      await redis.client.ping();
    }
  };
  for (let round = 0; round < SEEDS; round++) {
    await play();
    await redis.client.save();
    await play();
    await redis.kill();
    await redis.start();
    await play();
    await waitUntilStored(stack);
    await waitUntilCacheMatches(stack);
  }
  expect(await broker.losses.read()).toEqual([]);
  expect([simulator.stats.identifies, simulator.stats.replayed > 0]).toEqual([2, true]);
});
