import { join } from 'node:path';
import { readPlan } from '@shardyard/clients/gateway';
import { shardyard } from '@shardyard/harness';
import { test } from 'vitest';
import { startGatewayStack } from '../gateway/gateway-stack.ts';
import { expectOnlySet, INTENTS, startMixedTraffic } from '../gateway/reshard-traffic.ts';
import { releases } from './builds.ts';

test('a reshard is refused or waits while a gateway of the first release runs', async (context) => {
  const firstRelease = { TEST_CLI: join(releases[0].root, 'dist', 'cli.js') };
  const env = { DISCORD_INTENTS: INTENTS };
  const stack = await startGatewayStack(context, { services: ['identify-queue'], env });
  const { expect, simulator } = stack;
  const oldGateway = await stack.add('gateway', firstRelease);
  await stack.waitForShards(2);
  expect(await stack.command('reshard', '3')).toMatchObject({
    code: 78,
    output: expect.stringContaining('Finish upgrading the gateways'),
  });

  // The old gateway begins a reshard and leads it. The new shards are ready only after a new gateway has joined.
  simulator.gateway.lag(3, 5_000);
  const traffic = startMixedTraffic(stack, { messagesPerSecond: 100 });
  const command = shardyard(['reshard', '3'], { ...stack.env, ...firstRelease }).spawn();
  context.onTestFinished(() => command.kill());
  await expect.poll(async () => (await readPlan(stack.broker))?.reshard?.stage).toBe('starting');
  const newGateway = await stack.add('gateway');
  await expect.poll(() => newGateway.output).toContain('waits until that gateway is upgraded');
  simulator.gateway.lag(3, 0);
  expect((await readPlan(stack.broker))?.reshard?.stage).toBe('starting');

  await oldGateway.stop();
  expect(await command.exited, command.output).toBe(0);
  await expectOnlySet(stack, 3);
  await traffic.expectEachOnce();
  expect(await stack.losses()).toEqual([]);
});
