// GATEWAY_PROXY_URL and HANDLERS, for services that run on their own, as they do under Compose.
import { ALL_SERVICES, type Stack, startStack } from '@shardyard/harness';
import { SERVICE_NAMES } from '@shardyard/protocol';
import type { Client } from 'discord.js';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { runCommand } from '../start/launch.ts';
import { connectOwnBot } from './own-bot.ts';

const STORED_NAMES = ['gateway-proxy:application', '{gateway-proxy}:holders', '{gateway-proxy}:progress'];

/** The command gets only REDIS_URL, so it must learn from the instances what is switched on. */
const run = ({ env }: Stack, ...args: string[]) => runCommand(args, { REDIS_URL: env.REDIS_URL });
const statusOf = async (stack: Stack) => JSON.parse((await run(stack, 'status', '--json')).output);
const groupsOf = async (stack: Stack) =>
  [...new Set((await statusOf(stack)).backlog.groups.map(({ group }) => group))].sort();

/** The services for which the alert "A service is down" gets a series. */
async function countedServices({ services }: Stack) {
  const texts = await Promise.all(services.map(async ({ url }) => (await fetch(`${url}/metrics`)).text()));
  return texts.join('').match(/(?<=^shardyard_instances{of=")[\w-]+/gm);
}

test('without GATEWAY_PROXY_URL, neither status nor the metrics miss the gateway proxy', async () => {
  const stack = await startStack();
  onTestFinished(() => stack.close());
  await expect.poll(() => statusOf(stack)).toMatchObject({ problems: [], warnings: [], enabledServices: ALL_SERVICES });
  expect(await countedServices(stack)).toEqual(ALL_SERVICES);
});

describe('with GATEWAY_PROXY_URL, and the example bot in BOT_DIR', () => {
  let stack: Stack;
  let bot: Client;
  beforeAll(async () => {
    stack = await startStack({ services: SERVICE_NAMES, simulator: { guilds: 3 } });
  });
  afterAll(async () => {
    await bot?.destroy();
    await stack.close();
  });

  test('the handler is ready and says why it is idle', async () => {
    expect(stack.service('handler').output).toMatch(/idle.*because GATEWAY_PROXY_URL is set.*HANDLERS=on/);
    expect((await run(stack, 'status')).output).toMatch(/^handler-\w+ +switched off /m);
  });

  test('status is healthy, and warns that no bot is connected', async () => {
    await expect
      .poll(() => statusOf(stack))
      .toMatchObject({ problems: [], warnings: ['The gateway proxy is on, but no bot is connected to it.'] });
    expect(await countedServices(stack)).toEqual(SERVICE_NAMES.filter((name) => name !== 'handler'));
  });

  test('status shows a connected bot', async () => {
    bot = await connectOwnBot(`${stack.env.REST_URL}/api`, stack.simulator.token);
    await expect
      .poll(async () => (await run(stack, 'status')).output)
      .toMatch(/^\S*discord\S+.* live +3 +\d+ m?s +0 of 1$/m);
    expect(await statusOf(stack)).toMatchObject({ warnings: [], bots: [{ shard: 0, stage: 'live', guilds: 3 }] });
  });

  test('commands sync refuses, and names the fix', async () => {
    expect(await runCommand(['commands', 'sync', '--prune'], stack.env)).toEqual({
      code: 78,
      output: expect.stringMatching(/^No command was changed.*HANDLERS=on/),
    });
  });

  test('the example bot neither answers nor changes commands', async () => {
    const { user, rest } = stack.simulator;
    expect((await user.ask('ping')).content).toBe('mine');
    expect(await groupsOf(stack)).toEqual(['cache', 'gateway-proxy:bots']);
    // A handler finishes its events before it exits, so no answer can come later.
    expect(await stack.service('handler').stop()).toBe(0);
    const requests = rest.requests().filter(({ method, url }) => method !== 'GET' || url.includes('/commands'));
    expect(requests.map(({ method, url }) => `${method} ${url.split('/').at(-1)}`)).toEqual(['POST messages']);
    expect((await statusOf(stack)).problems).toEqual([]);
  });

  test('the group of the bots can be forgotten, but only after the gateway proxy has stopped', async () => {
    const forget = () => run(stack, 'groups', 'forget', 'gateway-proxy:bots');
    const countStoredKeys = () => stack.redis.client.exists(STORED_NAMES.map((name) => stack.broker.keys.named(name)));
    expect(await forget()).toEqual({ code: 78, output: expect.stringContaining('The gateway proxy is running') });
    await bot.destroy();
    await stack.service('gateway-proxy').stop();
    expect((await statusOf(stack)).problems).toEqual(['No gateway-proxy is running.']);
    expect(await countStoredKeys()).toBe(3);
    expect(await forget()).toMatchObject({ code: 0 });
    expect([await groupsOf(stack), await countStoredKeys()]).toEqual([['cache'], 0]);
  });

  test('with HANDLERS=on, the example bot runs', async () => {
    await stack.add('handler', { HANDLERS: 'on' });
    await stack.simulator.commands.waitFor('ping');
    expect((await stack.simulator.user.command('ping').reply()).content).toMatch(/pong/i);
  });
});
