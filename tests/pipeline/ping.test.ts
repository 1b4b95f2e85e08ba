import { readBacklog } from '@shardyard/broker';
import { type Stack, startStack } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ simulator: { guilds: 8 } });
});
afterAll(() => stack.close());

const answersTo = (message) =>
  stack.simulator.world.messages
    .list(message.channel_id)
    .filter((other) => other.message_reference?.message_id === message.id)
    .map((answer) => answer.content);

const countUnfinishedEntries = async () =>
  (await readBacklog(stack.broker)).groups.reduce((sum, { lag, pending }) => sum + lag + pending, 0);

test('ping and /ping are answered through five processes', async () => {
  const { user, commands, violations } = stack.simulator;
  expect((await user.ask('ping')).content).toBe('pong');
  await commands.waitFor('ping');
  expect((await user.command('ping').reply()).content).toMatch(/pong/i);
  expect(new Set(stack.services.map((service) => service.pid)).size).toBe(5);
  expect(violations.list()).toEqual([]);
});

test.each(['handler', 'cache', 'gateway', 'rest', 'identify-queue'])(
  'messages sent while %s is dead are each answered once, with no new identify',
  async (name) => {
    const { user, world, stats, violations } = stack.simulator;
    await expect.poll(countUnfinishedEntries).toBe(0);
    await stack.service(name).kill();
    const sent = world.guildIds.map((guildId) => user.with({ guildId }).say('ping'));
    await stack.service(name).start();
    await expect.poll(() => sent.map(answersTo)).toEqual(sent.map(() => ['pong']));
    expect(stats.identifies).toBe(1);
    expect(violations.list()).toEqual([]);
  },
);
