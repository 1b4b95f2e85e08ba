import { readPlan } from '@shardyard/clients/gateway';
import { readPool } from '@shardyard/coordination';
import { startCluster } from '@shardyard/harness';
import { describe, test } from 'vitest';
import { type Rig, startRig } from './rig.ts';

const INTENTS = 'Guilds,GuildMessages,GuildMessageTyping,DirectMessages,MessageContent';

/** Beside numbered messages, sends what is hardest to tell apart: identical events, interactions and DMs. */
function startMixedTraffic({ simulator, expect, entries, expectAllDelivered, flowing }: Rig) {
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
  // A guild with nothing but one event, twice, at both ends of the overlap.
  const stages = new Set<string>();
  const typeOncePerPhase = async (rig: Rig) => {
    const phase = await rig.broker.redis.hget(rig.broker.keys.inPartition('writers', 0), 'reshard');
    if (phase && /^(trail|frozen)/.test(phase) && !stages.has(phase)) {
      stages.add(phase);
      sent.quiet++;
      typeIn(quiet);
    }
  };
  return {
    typeOncePerPhase,
    async expectEachOnce() {
      await flowing(run);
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

async function expectOnlySet(rig: Rig, count: number) {
  await rig.settled(count);
  const counts = () => rig.simulator.gateway.sessions().flatMap((one) => (one.connected ? one.shardCount : []));
  await rig.expect.poll(counts).toEqual(Array(count).fill(count));
}

const countOf = async (rig: Rig, name: string) => (await rig.entries()).filter(({ t }) => t === name).length;

describe.concurrent('resharding', () => {
  test.for([
    [2, 3, 'one Redis'],
    [16, 32, 'Redis Cluster'],
  ] as const)('from %i to %i on %s loses, doubles and reorders nothing', async ([from, to, redis], context) => {
    const cluster = redis === 'Redis Cluster' ? await startCluster() : undefined;
    context.onTestFinished(() => cluster?.close());
    const env = { DISCORD_INTENTS: INTENTS, ...(cluster && { REDIS_URL: cluster.url }) };
    const rig = await startRig(context, { simulator: { shards: from, guilds: 64 }, env });
    const { expect } = rig;
    await rig.add('gateway');
    const traffic = startMixedTraffic(rig);
    const watching = setInterval(() => traffic.typeOncePerPhase(rig).catch(() => {}), 20);
    const { code, output } = await rig.command('reshard', String(to)).finally(() => clearInterval(watching));
    expect(output).toMatch(/new shards are ready[\s\S]*Done/);
    expect(code).toBe(0);
    await expectOnlySet(rig, to);
    await traffic.expectEachOnce();
    expect(rig.simulator.gateway.sessions()).toHaveLength(to);
    expect(rig.simulator.stats.identifies).toBe(from + to);
    expect([await countOf(rig, 'READY'), await countOf(rig, 'GUILD_CREATE')]).toEqual([from, 64]);
    expect(await rig.losses()).toEqual([]);
    expect(rig.output()).not.toContain('matched by content');
    expect(
      await rig.broker.redis.exists(['trail', 'shadow', 'overlap'].map((name) => rig.broker.keys.inPartition(name, 0))),
    ).toBe(0);
  });

  test.for(['shadow', 'frozen'])('finishes when its coordinator is killed in phase %s', async (phase, context) => {
    const rig = await startRig(context, { env: { DISCORD_INTENTS: INTENTS, LEASE_TTL_MS: '3000' } });
    const { expect, broker } = rig;
    await rig.add('gateway');
    const traffic = startMixedTraffic(rig);
    const command = rig.command('reshard', '3');
    const readCoordinator = async () => (await readPool(broker, 'reshard')).holders.get('coordinator')?.instanceId;
    await expect.poll(readCoordinator).toBeDefined();
    const id = `"instance":"${await readCoordinator()}"`;
    const readPhase = async () => (await broker.redis.hget(broker.keys.inPartition('writers', 0), 'reshard')) ?? '';
    // A loaded machine can miss the phase, and then the kill comes just after it.
    const hasCome = async () => (await readPhase()).startsWith(phase) || (await readPlan(broker))?.live.count === 3;
    await expect.poll(hasCome, { interval: 5 }).toBe(true);
    await rig.services.find(({ output }) => output.includes(id))?.kill();
    expect((await command).code).toBe(0);
    await expectOnlySet(rig, 3);
    await traffic.expectEachOnce();
    expect(rig.simulator.stats.identifies).toBe(5);
    expect(await rig.losses()).toEqual([]);
  });

  test('is refused or rolled back when Discord forbids it, and follows a changed SHARD_COUNT', async (context) => {
    const rig = await startRig(context, { simulator: { shardMultiple: 2, identifyBudget: 30 } });
    const { expect } = rig;
    const run = rig.simulator.traffic.start({ perSecond: 100 });
    const [tooMany, odd] = [await rig.command('reshard', '28'), await rig.command('reshard', '3')];
    expect(tooMany).toMatchObject({ code: 78, output: expect.stringContaining('needs 31 identifies') });
    expect(odd).toMatchObject({ code: 78, output: expect.stringMatching(/rolled back.*4010.*multiple/) });
    await expectOnlySet(rig, 2);

    await rig.service('gateway').stop();
    await rig.add('gateway', { SHARD_COUNT: '4' });
    await expectOnlySet(rig, 4);
    await rig.flowing(run, 20);
    run.stop();
    await rig.expectAllDelivered(['invalid-shard']);
    expect(await rig.losses()).toEqual([]);
  });

  test('begins by itself when a shard is closed with 4011, and loads its guilds again', async (context) => {
    const rig = await startRig(context);
    const [healthy = ''] = rig.simulator.world.guildIds.filter((id) => (BigInt(id) >> 22n) % 2n === 0n);
    const run = rig.simulator.traffic.start({ perSecond: 100, guildIds: [healthy] });
    rig.simulator.gateway.close(4011, 1);
    await expectOnlySet(rig, 4);
    run.stop();
    await rig.expectAllDelivered();
    rig.expect(await countOf(rig, 'GUILD_CREATE')).toBe(24 + 12);
    rig.expect(await rig.losses()).toEqual(['session-lost']);
  });

  test('replaces a first set that is too small, and later one that is 80% full', async (context) => {
    const simulator = { guilds: 2_600, shards: 0, membersPerGuild: 1, channelsPerGuild: 1, rolesPerGuild: 0 };
    const tooSmall = await startRig(context, { simulator, env: { SHARD_COUNT: '1' } });
    await expectOnlySet(tooSmall, 3);
    await tooSmall.expect.poll(() => countOf(tooSmall, 'GUILD_CREATE'), { interval: 500 }).toBe(2_600);
    tooSmall.expect(await countOf(tooSmall, 'READY')).toBe(3);

    const crowded = await startRig(context, { simulator: { ...simulator, guilds: 2_000 }, env: { SHARD_COUNT: '1' } });
    await expectOnlySet(crowded, 2);
    crowded.expect(await countOf(crowded, 'GUILD_CREATE')).toBe(2_000);
  });
});
