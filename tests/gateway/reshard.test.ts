import { readPlan } from '@shardyard/clients/gateway';
import { readPool } from '@shardyard/coordination';
import { startCluster } from '@shardyard/harness';
import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';
import { expectOnlySet, INTENTS, startMixedTraffic } from './reshard-traffic.ts';

const countOf = async (stack: GatewayStack, name: string) =>
  (await stack.entries()).filter(({ t }) => t === name).length;

describe.concurrent('resharding', () => {
  test.for([
    [2, 3, 'one Redis'],
    [16, 32, 'Redis Cluster'],
  ] as const)('from %i to %i on %s loses, doubles and reorders nothing', async ([from, to, redis], context) => {
    const cluster = redis === 'Redis Cluster' ? await startCluster() : undefined;
    context.onTestFinished(() => cluster?.close());
    const env = { DISCORD_INTENTS: INTENTS, ...(cluster && { REDIS_URL: cluster.url }) };
    const stack = await startGatewayStack(context, { simulator: { shards: from, guilds: 64 }, env });
    const { expect } = stack;
    await stack.add('gateway');
    const traffic = startMixedTraffic(stack);
    const { code, output } = await stack.command('reshard', String(to));
    expect(output).toMatch(/new shards are ready[\s\S]*Done/);
    expect(code).toBe(0);
    await expectOnlySet(stack, to);
    await traffic.expectEachOnce();
    expect(stack.simulator.gateway.sessions()).toHaveLength(to);
    expect(stack.simulator.stats.identifies).toBe(from + to);
    expect([await countOf(stack, 'READY'), await countOf(stack, 'GUILD_CREATE')]).toEqual([from, 64]);
    expect(await stack.losses()).toEqual([]);
    expect(
      await stack.broker.redis.exists(
        ['trail', 'shadow', 'overlap'].map((name) => stack.broker.keys.inPartition(name, 0)),
      ),
    ).toBe(0);
  });

  test.for(['warm', 'compare', 'frozen'])(
    'finishes when its coordinator is killed in phase %s',
    async (phase, context) => {
      const stack = await startGatewayStack(context, { env: { DISCORD_INTENTS: INTENTS, LEASE_TTL_MS: '3000' } });
      const { expect, broker } = stack;
      await stack.add('gateway');
      // The partitions stay in their last phase for as long as the new set is behind.
      stack.simulator.gateway.lag(3, 1_000);
      const traffic = startMixedTraffic(stack, { messagesPerSecond: 100 });
      const command = stack.command('reshard', '3');
      const readCoordinator = async () => (await readPool(broker, 'reshard')).holders.get('coordinator')?.instanceId;
      await expect.poll(readCoordinator).toBeDefined();
      const id = `"instance":"${await readCoordinator()}"`;
      const readPhase = async () => (await broker.redis.hget(broker.keys.inPartition('writers', 0), 'reshard')) ?? '';
      // A loaded machine can miss the phase, and then the kill comes just after it.
      const hasReachedPhase = async () =>
        (await readPhase()).startsWith(phase) || (await readPlan(broker))?.live.count === 3;
      await expect.poll(hasReachedPhase, { interval: 5 }).toBe(true);
      await stack.services.find(({ output }) => output.includes(id))?.kill();
      expect((await command).code).toBe(0);
      await expectOnlySet(stack, 3);
      await traffic.expectEachOnce();
      // The new shards identify in the phase `warm`, and a crash between Identify and READY wastes that identify.
      expect(stack.simulator.stats.identifies).toBeLessThanOrEqual(phase === 'warm' ? 2 + 3 + 3 : 2 + 3);
      expect(await stack.losses()).toEqual([]);
    },
  );

  test('is refused or rolled back when Discord forbids it, and follows a changed SHARD_COUNT', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { shardMultiple: 2, identifyBudget: 30 } });
    const { expect } = stack;
    const run = stack.simulator.traffic.start({ perSecond: 100 });
    const [tooMany, odd] = [await stack.command('reshard', '28'), await stack.command('reshard', '3')];
    expect(tooMany).toMatchObject({ code: 78, output: expect.stringContaining('needs 31 identifies') });
    expect(odd).toMatchObject({ code: 78, output: expect.stringMatching(/rolled back.*4010.*multiple/) });
    await expectOnlySet(stack, 2);

    await stack.service('gateway').stop();
    await stack.add('gateway', { SHARD_COUNT: '4' });
    await expectOnlySet(stack, 4);
    await stack.waitForTraffic(run, 20);
    run.stop();
    await stack.expectAllDelivered(['invalid-shard']);
    expect(await stack.losses()).toEqual([]);
  });

  test('begins by itself when a shard is closed with 4011, and loads its guilds again', async (context) => {
    const stack = await startGatewayStack(context);
    const [healthy = ''] = stack.simulator.world.guildIds.filter((id) => (BigInt(id) >> 22n) % 2n === 0n);
    const run = stack.simulator.traffic.start({ perSecond: 100, guildIds: [healthy] });
    stack.simulator.gateway.close(4011, 1);
    await expectOnlySet(stack, 4);
    run.stop();
    await stack.expectAllDelivered();
    stack.expect(await countOf(stack, 'GUILD_CREATE')).toBe(24 + 12);
    stack.expect(await stack.losses()).toEqual(['session-lost']);
  });

  test('replaces a first set that is too small, and later one that is 80% full', async (context) => {
    const simulator = { guilds: 2_600, shards: 0, membersPerGuild: 1, channelsPerGuild: 1, rolesPerGuild: 0 };
    const tooSmall = await startGatewayStack(context, { simulator, env: { SHARD_COUNT: '1' } });
    await expectOnlySet(tooSmall, 3);
    await tooSmall.expect.poll(() => countOf(tooSmall, 'GUILD_CREATE'), { interval: 500 }).toBe(2_600);
    tooSmall.expect(await countOf(tooSmall, 'READY')).toBe(3);

    const crowded = await startGatewayStack(context, {
      simulator: { ...simulator, guilds: 2_000 },
      env: { SHARD_COUNT: '1' },
    });
    await expectOnlySet(crowded, 2);
    crowded.expect(await countOf(crowded, 'GUILD_CREATE')).toBe(2_000);
  });
});
