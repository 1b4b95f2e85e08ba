import { waitFor } from '@shardyard/harness';
import { shardOf } from '@shardyard/protocol';
import { test } from 'vitest';
import {
  loseUpstreamSessions,
  lossesOf,
  RawBot,
  startProxyWorld,
  waitUntilAcknowledged,
  waitUntilCached,
} from './proxy-world.ts';

async function startWithBot(onTestFinished) {
  const stack = await startProxyWorld(onTestFinished, { env: { BROKER_PARTITIONS: '4' } });
  await waitUntilCached(stack);
  const bot = RawBot.identify(stack);
  await bot.guilds();
  return { stack, bot, actions: stack.simulator.actions, guildIds: stack.simulator.world.guildIds };
}

test('after a lost session, each shard of a bot learns what changed', async ({ expect, onTestFinished }) => {
  const stack = await startProxyWorld(onTestFinished, { simulator: { guilds: 12 }, env: { BROKER_PARTITIONS: '4' } });
  const { actions, world } = stack.simulator;
  await waitUntilCached(stack);
  const bots = [0, 1, 2, 3].map((id) => RawBot.identify(stack, { shard: [id, 4] }));
  const idsByShard = await Promise.all(bots.map(async (bot) => Object.keys(await bot.guilds())));
  const leftIds = idsByShard.map(([id]) => id);
  let joinedId = '';
  await loseUpstreamSessions(stack, () => {
    for (const id of leftIds) actions.leaveGuild(id);
    joinedId = actions.joinGuild().id;
  });
  const historyOf = (id) => bots[shardOf(id, 4)].historyOf(id);
  await expect.poll(() => leftIds.map(historyOf)).toEqual(leftIds.map(() => ['loaded', 'left']));
  await waitUntilAcknowledged(stack);
  for (const id of world.guildIds) {
    expect(historyOf(id)).toEqual(id === joinedId ? ['loaded'] : ['loaded', 'outage', 'loaded']);
  }
  for (const bot of bots) expect(bot.all('READY')).toHaveLength(1);
});

test('a resumed bot learns of a session that was lost while it was away, or just after', async ({
  expect,
  onTestFinished,
}) => {
  const { stack, bot, actions, guildIds } = await startWithBot(onTestFinished);
  const [leftBefore, leftAfter, kept] = guildIds;
  stack.simulator.user.say('live');
  await waitUntilAcknowledged(stack);
  await bot.stop(4000);
  await loseUpstreamSessions(stack, () => actions.leaveGuild(leftBefore));
  const joinedId = actions.joinGuild().id;
  await waitUntilCached(stack);

  const resumed = bot.resume(stack);
  await expect.poll(() => resumed.historyOf(leftBefore)).toEqual(['left']);
  await loseUpstreamSessions(stack, () => actions.leaveGuild(leftAfter));
  await expect.poll(() => resumed.historyOf(leftAfter)).toEqual(['outage', 'loaded', 'left']);
  await waitUntilAcknowledged(stack);
  expect(resumed.historyOf(leftBefore)).toEqual(['left']);
  expect(resumed.historyOf(joinedId)).toEqual(['joined', 'outage', 'loaded']);
  expect(resumed.historyOf(kept)).toEqual(['outage', 'loaded', 'outage', 'loaded']);
});

test('a new process replays a session that was lost while the bot was down', async ({ expect, onTestFinished }) => {
  const { stack, bot, actions, guildIds } = await startWithBot(onTestFinished);
  const [left, reloaded, kept] = guildIds;
  await waitUntilAcknowledged(stack);
  await bot.stop();
  const briefId = actions.joinGuild().id;
  actions.updateGuild(left, { name: 'before the loss' });
  await waitUntilCached(stack);
  await loseUpstreamSessions(stack, () => {
    for (const id of [left, briefId]) actions.leaveGuild(id);
    actions.updateGuild(kept, { name: 'changed unseen' });
  });

  const next = RawBot.identify(stack);
  expect(Object.keys(await next.guilds()).toSorted()).toEqual(stack.simulator.world.guildIds.toSorted());
  await expect.poll(() => next.historyOf(briefId)).toEqual(['joined', 'left']);
  await waitUntilAcknowledged(stack);
  expect([left, reloaded].map((id) => next.historyOf(id))).toEqual([[], ['loaded', 'outage', 'loaded']]);
  expect(next.all('GUILD_CREATE').findLast(({ id }) => id === kept).name).toBe('changed unseen');
  await expect.poll(() => lossesOf(stack)).toEqual({ 'gateway-proxy-inexact-start': 3 });
});

test('outages across a restart are replayed', async ({ expect, onTestFinished }) => {
  const { stack, bot, actions, guildIds } = await startWithBot(onTestFinished);
  const [ends, lasts, begins, leftInOutage] = guildIds;
  for (const id of [ends, lasts, leftInOutage]) actions.setOutage(id);
  const arrives = actions.joinGuild({ unavailable: true }).id;
  await waitUntilAcknowledged(stack);
  await bot.stop();
  for (const id of [ends, arrives]) actions.setOutage(id, false);
  actions.setOutage(begins);
  actions.leaveGuild(leftInOutage);
  const joinedLater = actions.joinGuild({ unavailable: true }).id;
  await waitUntilCached(stack);

  const next = RawBot.identify(stack);
  await next.guilds();
  await waitUntilAcknowledged(stack);
  expect([ends, lasts, begins, leftInOutage, arrives, joinedLater].map((id) => next.historyOf(id))).toEqual([
    // The cache does not save what a recovery replaces, so this guild starts in its present state.
    ['loaded', 'outage', 'loaded'],
    ['outage'],
    ['loaded', 'outage'],
    ['outage', 'left'],
    ['outage', 'loaded'],
    ['joined in an outage'],
  ]);
});

test('a bot that connects before the gateway has loaded is told of every guild in READY', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await startProxyWorld(onTestFinished, {
    services: ['rest', 'identify-queue', 'cache', 'gateway-proxy'],
    simulator: { guilds: 12, shards: 3 },
    env: { BROKER_PARTITIONS: '4', IDENTIFY_WINDOW_MS: '1000' },
  });
  const { guildIds } = stack.simulator.world;
  const bot = RawBot.identify(stack);
  await waitFor('the Identify', () => bot.hasIdentified);
  await stack.add('gateway');
  expect(Object.keys(await bot.guilds()).toSorted()).toEqual(guildIds.toSorted());
  await waitUntilAcknowledged(stack);
  expect(guildIds.map((id) => bot.historyOf(id).at(-1))).toEqual(guildIds.map(() => 'loaded'));
  expect(await lossesOf(stack)).toEqual({});
});
