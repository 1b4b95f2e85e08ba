import { waitFor } from '@shardyard/harness';
import { partitionOf } from '@shardyard/protocol';
import { test } from 'vitest';
import { lossesOf, RawBot, startProxyWorld, waitUntilAcknowledged, waitUntilCached } from './proxy-world.ts';

const shardOf = (guildId, count) => Number((BigInt(guildId) >> 22n) % BigInt(count));

test('with any shard count, each event is on exactly one shard', async ({ expect, onTestFinished }) => {
  const stack = await startProxyWorld(onTestFinished, { simulator: { guilds: 24 }, env: { BROKER_PARTITIONS: '4' } });
  const { actions, world, gateway } = stack.simulator;
  await waitUntilCached(stack);
  // These counts are below, equal to and above the 2 real shards, and share all, some or no factors with 4 partitions.
  for (const count of [1, 2, 3, 8]) {
    const bots = Array.from({ length: count }, (_, id) => RawBot.identify(stack, { shard: [id, count] }));
    await Promise.all(bots.map((bot) => bot.guilds()));
    for (const id of world.guildIds) actions.updateGuild(id, { name: `count ${count}` });
    // An event without a guild goes to the partition of its channel, so these reach every partition.
    const channelIds = [0n, 1n, 2n, 3n].map((time) => String(((1_000n + time) << 22n) + BigInt(count)));
    for (const channel_id of channelIds) gateway.dispatch('TYPING_START', { channel_id, user_id: '1' });
    await waitUntilAcknowledged(stack);
    for (const [shard, bot] of bots.entries()) {
      const ownIds = world.guildIds.filter((id) => shardOf(id, count) === shard).toSorted();
      const sorted = (items, field) => items.map((item) => item[field]).toSorted();
      expect(sorted(bot.ready.guilds, 'id')).toEqual(ownIds);
      expect(sorted(bot.all('GUILD_UPDATE'), 'id')).toEqual(ownIds);
      expect(sorted(bot.all('TYPING_START'), 'channel_id')).toEqual(shard === 0 ? channelIds : []);
    }
    await Promise.all(bots.map((bot) => bot.stop()));
  }
});

test('unreadable events and expired interactions are counted, and the replay goes on', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await startProxyWorld(onTestFinished, { env: { BROKER_PARTITIONS: '4' } });
  const { simulator, broker } = stack;
  const { guildId, channelId } = simulator.user;
  await waitUntilCached(stack);
  const bot = RawBot.identify(stack);
  await bot.guilds();
  simulator.user.say('first');
  await waitUntilAcknowledged(stack);
  await bot.stop();

  const partition = partitionOf(guildId, broker.partitions);
  const append = (kind, t, d) =>
    broker.redis.xadd(broker.keys.stream(kind, partition), '*', 't', t, 'd', d, 'shard', 0, 's', 1);
  for (const d of ['{"content":"cut of', '[]', '{},"op":9']) await append('events', 'MESSAGE_CREATE', d);
  // The cache skips this event, because a thread needs a parent. So there is nothing to undo.
  await append('events', 'THREAD_UPDATE', JSON.stringify({ id: channelId, guild_id: guildId, type: 11 }));
  const oldId = await append('interactions', 'INTERACTION_CREATE', JSON.stringify({ id: '1', guild_id: guildId }));
  simulator.user.say('after');
  await waitFor('the deadline to pass', () => Date.now() - Number.parseInt(oldId, 10) > 3_000);

  const next = RawBot.identify(stack);
  expect((await next.guilds())[guildId].channels.map(({ id }) => id)).toContain(channelId);
  await expect.poll(() => next.all('MESSAGE_CREATE').map(({ content }) => content)).toEqual(['after']);
  simulator.gateway.dispatch('INTERACTION_CREATE', { id: '2', guild_id: guildId });
  await expect.poll(() => next.all('INTERACTION_CREATE').map(({ id }) => id)).toEqual(['2']);
  await expect
    .poll(() => lossesOf(stack))
    .toEqual({ 'gateway-proxy-unreadable-event': 3, 'gateway-proxy-expired-interaction': 1 });
});
