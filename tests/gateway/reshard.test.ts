import { readPlan } from '@shardyard/clients/gateway';
import { readPool } from '@shardyard/coordination';
import { startCluster } from '@shardyard/harness';
import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';

const INTENTS = 'Guilds,GuildMessages,GuildMessageTyping,DirectMessages,MessageContent';

/** Sends numbered messages, and also the events that are hardest to match: identical ones, interactions and DMs. */
function startMixedTraffic({ simulator, expect, entries, expectAllDelivered, waitForTraffic }: GatewayStack) {
  const [busy = '', quiet = '', ...others] = simulator.world.guildIds;
  const run = simulator.traffic.start({ perSecond: 300, guildIds: [busy, ...others] });
  const sent = { busy: 0, quiet: 0, others: 0 };
  const typeIn = (guild_id: string) =>
    simulator.gateway.dispatch('TYPING_START', { guild_id, user_id: '1', timestamp: 1 });
  const timer = setInterval(() => {
    typeIn(busy);
    if (sent.busy++ % 5 !== 0) return;
    const id = String(BigInt(++sent.others) << 22n);
    simulator.gateway.dispatch('INTERACTION_CREATE', { id, guild_id: busy });
    simulator.gateway.dispatch('ENTITLEMENT_CREATE', { id, user_id: id });
  }, 10);
  // The quiet guild gets only two identical events: one when the overlap begins, and one when it ends.
  const stages = new Set<string>();
  const typeOncePerPhase = async (stack: GatewayStack) => {
    const phase = await stack.broker.redis.hget(stack.broker.keys.inPartition('writers', 0), 'reshard');
    if (phase && /^(trail|frozen)/.test(phase) && !stages.has(phase)) {
      stages.add(phase);
      sent.quiet++;
      typeIn(quiet);
    }
  };
  return {
    typeOncePerPhase,
    async expectEachOnce() {
      await waitForTraffic(run);
      clearInterval(timer);
      run.stop();
      await expectAllDelivered();
      const count = async () => {
        const all = await entries();
        const typing = (id: string) => all.filter(({ t, d }) => t === 'TYPING_START' && d.includes(id)).length;
        const entitlements = all.filter(({ t }) => t === 'ENTITLEMENT_CREATE').length;
        return [typing(busy), typing(quiet), entitlements, (await entries('interactions')).length];
      };
      await expect.poll(count, { interval: 200 }).toEqual([sent.busy, sent.quiet, sent.others, sent.others]);
    },
  };
}

async function expectOnlySet(stack: GatewayStack, count: number) {
  await stack.waitForShards(count);
  const counts = () => stack.simulator.gateway.sessions().flatMap((one) => (one.connected ? one.shardCount : []));
  await stack.expect.poll(counts).toEqual(Array(count).fill(count));
}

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
    // A failed read only skips one sample of the phase, as when Redis closes at the end of the test.
    const watching = setInterval(() => traffic.typeOncePerPhase(stack).catch(() => {}), 20);
    const { code, output } = await stack.command('reshard', String(to)).finally(() => clearInterval(watching));
    expect(output).toMatch(/new shards are ready[\s\S]*Done/);
    expect(code).toBe(0);
    await expectOnlySet(stack, to);
    await traffic.expectEachOnce();
    expect(stack.simulator.gateway.sessions()).toHaveLength(to);
    expect(stack.simulator.stats.identifies).toBe(from + to);
    expect([await countOf(stack, 'READY'), await countOf(stack, 'GUILD_CREATE')]).toEqual([from, 64]);
    expect(await stack.losses()).toEqual([]);
    expect(stack.output()).not.toContain('matched by content');
    expect(
      await stack.broker.redis.exists(
        ['trail', 'shadow', 'overlap'].map((name) => stack.broker.keys.inPartition(name, 0)),
      ),
    ).toBe(0);
  });

  test.for(['shadow', 'frozen'])('finishes when its coordinator is killed in phase %s', async (phase, context) => {
    const stack = await startGatewayStack(context, { env: { DISCORD_INTENTS: INTENTS, LEASE_TTL_MS: '3000' } });
    const { expect, broker } = stack;
    await stack.add('gateway');
    const traffic = startMixedTraffic(stack);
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
    expect(stack.simulator.stats.identifies).toBe(5);
    expect(await stack.losses()).toEqual([]);
  });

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
