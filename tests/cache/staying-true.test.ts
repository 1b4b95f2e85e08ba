import { createCache } from '@shardyard/drc';
import { shardyard, startRedis } from '@shardyard/harness';
import { test } from 'vitest';
import {
  expectCacheMatches,
  reportOf,
  startWorld,
  waitUntilApplied,
  waitUntilCacheMatches,
  waitUntilStored,
} from './world.ts';

async function start(onTestFinished, { simulator, ...options } = {}) {
  const stack = await startWorld({ simulator: { shards: 2, ...simulator }, ...options });
  onTestFinished(() => stack.close());
  await waitUntilCacheMatches(stack);
  return stack;
}

const takeRandomSteps = (simulator, steps) => {
  for (let step = 0; step < steps; step++) simulator.randomStep({ except: ['outage', 'joinGuild', 'createThread'] });
};

async function countJoins({ broker }) {
  const annotations = Array.from({ length: broker.partitions }, (_, at) =>
    broker.redis.xrange(broker.keys.annotations(at), '-', '+'),
  );
  return (await Promise.all(annotations)).flat().filter(([, [, annotation]]) => JSON.parse(annotation).joined).length;
}

test.concurrent('what changed while the bot was away is reconciled, and neither that nor a reshard is a join', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await start(onTestFinished, { simulator: { guilds: 8 } });
  const { simulator, cache } = stack;
  const [left] = simulator.world.guildIds;
  const [leftChannel] = simulator.world.textChannelIds(left);
  await Promise.all([stack.service('gateway').stop(), stack.service('cache').stop()]);
  simulator.gateway.expireSessions();
  simulator.actions.leaveGuild(left);
  simulator.actions.joinGuild();
  takeRandomSteps(simulator, 100);
  await stack.service('gateway').start();
  await simulator.gateway.ready();
  // This guild is in no READY, and the cache reads the READY and the join only after it starts.
  simulator.actions.joinGuild();
  await waitUntilStored(stack);
  await stack.service('cache').start();
  await waitUntilCacheMatches(stack);
  expect(await cache.channels.get(leftChannel)).toBeUndefined();

  const reshard = shardyard(['reshard', '3'], stack.env).spawn();
  await expect.poll(() => reshard.isRunning).toBe(false);
  await simulator.gateway.ready({ shardCount: 3 });
  takeRandomSteps(simulator, 20);
  await waitUntilCacheMatches(stack);
  expect(await countJoins(stack)).toBe(1);
  expect(await reportOf(stack)).toMatchObject({ shardsToRebuild: 0 });
  expect(simulator.stats.identifies).toBe(2 + 2 + 3);
});

test.concurrent('a guild outlives its TTL while the bot is in it, and messages do not', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await start(onTestFinished, { env: { CACHE_TTLS: 'all=8s,users=1h' } });
  const { simulator, cache } = stack;
  simulator.user.say('soon gone');
  await expect.poll(() => cache.messages.count(simulator.user.channelId)).toBe(1);
  await expect.poll(() => cache.messages.count(simulator.user.channelId)).toBe(0);
  await expectCacheMatches(stack);
  expect(simulator.stats.identifies).toBe(2);
});

test.concurrent('an emptied Redis is refilled by the replay of recently started sessions', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await start(onTestFinished);
  const { stats } = stack.simulator;
  const resumesBefore = stats.resumes;
  await stack.service('cache').stop();
  await stack.redis.client.flushall();
  await expect.poll(() => stats.resumes).toBeGreaterThanOrEqual(resumesBefore + 2);
  await waitUntilStored(stack);
  await stack.service('cache').start();
  await waitUntilCacheMatches(stack);
  await expect.poll(() => reportOf(stack)).toMatchObject({ shardsToRebuild: 0, problems: [] });
  expect(stats.identifies).toBe(2);
  expect(await countJoins(stack)).toBe(0);

  // A running cache may notice the loss only after the replay. It then rebuilds too, so identifies are not counted.
  await stack.redis.client.flushall();
  await waitUntilCacheMatches(stack);
  expect(await countJoins(stack)).toBe(0);
});

test.concurrent("a rebuild of the cache's own Redis stops at the reserve of identifies", async ({
  expect,
  onTestFinished,
}) => {
  const own = await startRedis();
  onTestFinished(() => own.close());
  const stack = await startWorld({ simulator: { shards: 2, identifiesSpent: 897 }, env: { CACHE_REDIS_URL: own.url } });
  onTestFinished(() => stack.close());
  stack.cache = createCache(own.client);
  await waitUntilCacheMatches(stack);
  await own.kill();
  await own.start();
  await expect
    .poll(() => reportOf(stack))
    .toMatchObject({ shardsToRebuild: 1, problems: [expect.stringContaining('budget')] });
  expect(stack.simulator.gateway.identifyBudget().remaining).toBe(100);
});

test.concurrent('after an overflow the cache is rebuilt, and drops messages that may be stale', async ({
  expect,
  onTestFinished,
}) => {
  const stack = await start(onTestFinished, { env: { BROKER_MAX_EVENTS: '100', BROKER_PARTITIONS: '1' } });
  const { simulator, cache, broker } = stack;
  const { id, channel_id } = simulator.user.say('deleted unseen');
  await expect.poll(() => cache.messages.get(channel_id, id)).toBeDefined();
  await stack.service('cache').stop();
  simulator.actions.deleteMessages(channel_id, id);
  simulator.actions.createRole(simulator.user.guildId);
  simulator.traffic.send(500, { mix: { typing: 1 } });
  await waitUntilStored(stack);
  await expect.poll(() => broker.redis.xlen(broker.keys.stream('events', 0))).toBeLessThanOrEqual(100);
  await stack.service('cache').start();
  await waitUntilCacheMatches(stack);
  expect(await cache.messages.get(channel_id, id)).toBeUndefined();
});

const LOGGING_MODULE = `export default (bot) => {
  bot.command({ name: 'probe', description: 'Answers without waiting for the cache' }, () => 'done');
  bot.on('CHANNEL_UPDATE', async ({ data, previous, cache }) => {
    const cached = await cache.channels.get(data.id);
    console.log('seen ' + [previous?.position, data.position, cached?.position].join(' ') + ';');
  });
};`;

test.concurrent('handlers never see a cache older than their event, however slow the cache is', async ({
  expect,
  onTestFinished,
}) => {
  const services = ['rest', 'identify-queue', 'gateway', 'cache', 'handler'];
  const stack = await start(onTestFinished, {
    services,
    modules: { 'logging.mjs': LOGGING_MODULE },
    env: { LEASE_TTL_MS: '60000' },
  });
  const { simulator } = stack;
  const cache = stack.service('cache');
  const seen = () =>
    [...stack.service('handler').output.matchAll(/seen (\d*) (\d*) (\d*);/g)].map((row) => row.slice(1).map(Number));
  const move = (position) => simulator.actions.updateChannel(simulator.user.channelId, { position });
  await simulator.commands.waitFor('probe');
  move(100);
  for (let position = 100; position < 140; ) {
    await expect.poll(() => seen().length).toBe(position - 99);
    cache.signal('SIGSTOP');
    for (let count = 0; count < 10; count++) move(++position);
    await waitUntilStored(stack);
    // Interactions do not wait for the cache. If the earlier events did not wait either, they would have run by now.
    await simulator.user.command('probe').reply();
    expect(seen()).toHaveLength(position - 109);
    cache.signal('SIGCONT');
  }
  await waitUntilApplied(stack);
  await expect.poll(() => seen().length).toBe(41);
  expect(
    seen()
      .slice(1)
      .filter(([previous, own, cached]) => previous !== own - 1 || cached < own),
  ).toEqual([]);
});
