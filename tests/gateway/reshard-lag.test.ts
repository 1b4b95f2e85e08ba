import { describe, test } from 'vitest';
import { startGatewayStack } from './gateway-stack.ts';
import { expectOnlySet, INTENTS, startMixedTraffic } from './reshard-traffic.ts';

const SHARD_COUNTS = { old: 2, new: 3 };

async function expectExact(context, set: 'old' | 'new', lagMs: number, hasMonotonousGuild = false) {
  const stack = await startGatewayStack(context, { env: { DISCORD_INTENTS: INTENTS } });
  stack.simulator.gateway.lag(SHARD_COUNTS[set], lagMs);
  const traffic = startMixedTraffic(stack, { messagesPerSecond: 100, hasMonotonousGuild });
  const result = await stack.command('reshard', '3');
  stack.expect(result).toMatchObject({ code: 0, output: stack.expect.stringContaining('Done.') });
  await expectOnlySet(stack, 3);
  await traffic.expectEachOnce();
  stack.expect(await stack.losses()).toEqual([]);
}

describe.concurrent('a reshard', () => {
  test('counts a loss and does not say "Done" if a set lags too far', async (context) => {
    const stack = await startGatewayStack(context);
    const { expect, simulator } = stack;
    simulator.gateway.lag(SHARD_COUNTS.old, 9_000);
    const run = simulator.traffic.start({ perSecond: 100 });
    const { code, output } = await stack.command('reshard', '3');
    run.stop();
    expect(output).not.toContain('Done');
    expect(output).toMatch(/count is now 3, but events may have been lost or repeated.*could not be aligned/);
    expect(code).toBe(1);
    expect(await stack.losses()).toEqual(['reshard-gap']);
    await expectOnlySet(stack, 3);
  });

  test('counts a loss if a new shard loses its session before it has caught up', async (context) => {
    const stack = await startGatewayStack(context);
    const { expect, simulator, broker } = stack;
    simulator.gateway.lag(SHARD_COUNTS.new, 4_000);
    const run = simulator.traffic.start({ perSecond: 100 });
    const command = stack.command('reshard', '3');
    await expect.poll(() => broker.redis.hget(broker.keys.writers(0), 'reshard')).toMatch(/^frozen/);
    simulator.gateway.lag(SHARD_COUNTS.new, 0);
    // Only the new set has a shard 2.
    simulator.gateway.invalidateSession(false, 2);
    const { code, output } = await command;
    run.stop();
    expect(output).toMatch(/may have been lost or repeated.*still not received.*lost its session/);
    expect(code).toBe(1);
    expect(await stack.losses()).toContain('reshard-gap');
  });

  test.for([
    ['new', 5_000],
    ['new', 600],
    ['old', 1_500],
  ] as const)('is exact with the %s set %i ms behind', ([set, lagMs], context) => expectExact(context, set, lagMs));
});

// Such a guild is aligned by times of arrival. Other stacks on the same cores would blur them, and a loss would be counted.
test('a reshard is exact with the old set 5000 ms behind, also for a guild that repeats one event', (context) =>
  expectExact(context, 'old', 5_000, true));
