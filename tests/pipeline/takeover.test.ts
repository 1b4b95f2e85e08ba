// Discord gives a command 3 s, so a dead replica's work must move much sooner than that.
import { readPool } from '@shardyard/coordination';
import { ALL_SERVICES, type Stack, startStack } from '@shardyard/harness';
import { afterAll, beforeAll, expect, test } from 'vitest';

const POOLS = { gateway: 'shards', handler: 'handler:handlers', cache: 'cache' };

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({
    services: [...ALL_SERVICES, ...ALL_SERVICES],
    simulator: { guilds: 16, shards: 2, maxConcurrency: 16 },
  });
  await stack.simulator.commands.waitFor('ping');
});
afterAll(() => stack.close());

async function countHolders(name) {
  const { holders } = await readPool(stack.broker, POOLS[name]);
  return new Set([...holders.values()].map(({ instanceId }) => instanceId)).size;
}

test.each(Object.keys(POOLS))('kill -9 of one %s leaves no new command unanswered', async (name) => {
  const { user, world, stats } = stack.simulator;
  await expect.poll(() => countHolders(name)).toBe(2);
  await Promise.all(stack.services.map((service) => service.ready()));
  await stack.service(name).kill();
  const commands = world.guildIds.map((guildId) => user.with({ guildId }).command('ping'));
  const outcomes = await Promise.allSettled(commands.map((command) => command.reply()));
  await stack.service(name).start();
  expect(outcomes.map(({ status }) => status)).toEqual(commands.map(() => 'fulfilled'));
  expect(stats.identifies).toBe(2);
});
