import { freePort, readAllOfRedis } from '@shardyard/harness';
import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from '../gateway/gateway-stack.ts';
import { outcome, readiness } from './readiness.ts';

const privilegedIntents = Intent.GuildMembers | Intent.MessageContent;
const WITH_PRESENCES = { DISCORD_INTENTS: 'Guilds,GuildMessages,MessageContent,GuildPresences' };
const failApi = ({ simulator }: GatewayStack) => simulator.rest.fail({ kind: 'error', status: 503, times: Infinity });
const sessionIds = ({ simulator }: GatewayStack) =>
  simulator.gateway
    .sessions()
    .flatMap(({ id, connected }) => (connected ? id : []))
    .sort();

describe.concurrent('a gateway with a bad setting', () => {
  test.for([1, 4])('exits beside a good one if the portal has its intent off: %i shards', async (shards, context) => {
    const stack = await startGatewayStack(context, { simulator: { shards, privilegedIntents } });
    const { expect, simulator } = stack;
    const bad = (await stack.create('gateway', { ...WITH_PRESENCES, SHARD_COUNT: '3' })).spawn();
    await expect.poll(() => outcome(bad)).toBe('exit 78');
    expect(bad.output).toMatch(/GUILD_PRESENCES, which the Discord developer portal has off/);
    expect(simulator.stats).toMatchObject({ identifies: shards, resumes: 0 });
  });

  test('takes no shard and begins no reshard while it is not proven', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { shards: 4, privilegedIntents } });
    const { expect, simulator } = stack;
    const mistakes = [
      [{ PROXY_SECRET: 'another-proxy-secret' }, /refuses this gateway.*PROXY_SECRET/],
      [{ IDENTIFY_QUEUE_URL: `http://127.0.0.1:${await freePort()}` }, /does not answer.*IDENTIFY_QUEUE_URL/],
      [{ IDENTIFY_QUEUE_URL: stack.service('gateway').url }, /status 404.*IDENTIFY_QUEUE_URL/],
      [WITH_PRESENCES, /Discord, to check DISCORD_TOKEN and DISCORD_INTENTS/],
    ] as const;
    const outage = failApi(stack);
    for (const [env, advice] of mistakes) {
      const bad = (await stack.create('gateway', { ...env, SHARD_COUNT: '3' })).spawn();
      await expect.poll(() => readiness(bad)).toMatch(advice);
    }
    outage.cancel();
    await expect.poll(() => outcome(stack.service('gateway', 4))).toBe('exit 78');
    await expect.poll(() => stack.service('gateway', 3).output).toContain('Waiting for the identify queue');
    await stack.waitForShards(4);
    expect(simulator.stats).toMatchObject({ identifies: 4, resumes: 0 });
    expect(stack.output()).not.toContain('A reshard');
  });

  test('gives its shards back with their sessions if the 4014 comes later', async (context) => {
    const stack = await startGatewayStack(context, {
      simulator: { shards: 2 },
      env: { DISCORD_INTENTS: 'Guilds,GuildMessages,MessageContent' },
    });
    const { expect, simulator } = stack;
    // A gateway that holds no shard proves these settings. Then the portal changes, and Discord cannot be asked.
    await (await stack.add('gateway', { ...WITH_PRESENCES, SHARD_IDS: '9' })).stop();
    simulator.settings.privilegedIntents = privilegedIntents;
    simulator.rest.fail({ kind: 'error', path: '/applications/@me', times: Infinity });
    const before = sessionIds(stack);
    const run = simulator.traffic.start({ perSecond: 50 });
    const bad = (await stack.create('gateway', WITH_PRESENCES)).spawn();
    await expect.poll(() => readiness(bad)).toMatch(/"ready":false.*DISCORD_INTENTS.*developer portal/);
    const heldByGood = async () =>
      (await fetch(`${stack.service('gateway').url}/readyz`)).ok &&
      stack.service('gateway').output.includes('has resumed');
    await expect.poll(heldByGood).toBe(true);
    await expect.poll(() => sessionIds(stack)).toEqual(before);

    await bad.stop();
    bad.spawn();
    await expect.poll(() => readiness(bad)).toContain('Discord, to check');
    run.stop();
    await stack.expectAllDelivered(['disallowed-intents']);
    expect([simulator.stats.identifies, await stack.losses()]).toEqual([3, []]);
  });

  test('leaves the sessions resumable if Discord refuses its token only in a Resume', async (context) => {
    const stack = await startGatewayStack(context);
    const { expect, simulator } = stack;
    const before = sessionIds(stack);
    failApi(stack);
    await stack.service('gateway').stop();
    const bad = (await stack.create('gateway', { DISCORD_TOKEN: `${simulator.token}x` })).spawn();
    await expect.poll(() => readiness(bad)).toMatch(/"ready":false.*refused DISCORD_TOKEN/);
    await stack.service('gateway').start();
    await expect.poll(() => sessionIds(stack)).toEqual(before);
    expect([simulator.stats.identifies, await stack.losses()]).toEqual([2, []]);
  });
});

test("a good gateway resumes without Discord's API and the identify queue, and stays ready without them", async (context) => {
  const stack = await startGatewayStack(context);
  const { expect, simulator } = stack;
  const [gateway, queue] = [stack.service('gateway'), stack.service('identify-queue')];
  failApi(stack);
  await queue.stop();
  expect(await readiness(gateway)).toContain('"ready":true');
  await gateway.stop();
  gateway.spawn();
  await expect.poll(() => simulator.stats.resumes).toBe(2);
  await stack.waitForShards(2);
  expect(await readiness(gateway)).toMatch(/"ready":false.*the identify queue/);
  await queue.start();
  await gateway.ready();
  await stack.add('gateway');
  await stack.waitForShards(2);
  expect(simulator.stats.identifies).toBe(2);
});

test('a new gateway is ready during day-long 429s, and does not ask again after a restart', async (context) => {
  const stack = await startGatewayStack(context);
  const { expect, simulator } = stack;
  const gateway = stack.service('gateway');
  const path = '/oauth2/applications/@me';
  await gateway.stop();
  for (const limited of ['/gateway/bot', path]) {
    simulator.rest.fail({ kind: 'rate-limit', path: limited, retryAfterMs: 86_000_000 });
  }
  // Without the cached response, the gateway must ask Discord.
  await stack.broker.redis.del(await stack.broker.redis.keys('*gateway-info*'));
  await gateway.start();
  await gateway.stop();
  await gateway.start();
  expect(simulator.rest.requests({ path }).map(({ status }) => status)).toEqual([200, 429]);
  expect(simulator.stats.identifies).toBe(2);
  const stored = await readAllOfRedis(stack.broker.redis);
  expect(stored).toContain('proven:gateway');
  expect(stored).not.toContain(simulator.token.split('.').at(-1));
});
