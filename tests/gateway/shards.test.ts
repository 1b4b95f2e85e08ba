import { describe, test } from 'vitest';
import { type Rig, startRig } from './rig.ts';

/** Causes a fault under traffic, and waits until the shard has resumed. */
async function survive(rig: Rig, fault: () => unknown) {
  const { simulator, expect } = rig;
  const { resumes } = simulator.stats;
  simulator.traffic.send(500);
  await fault();
  simulator.traffic.send(50);
  await expect.poll(() => simulator.stats.resumes).toBeGreaterThan(resumes);
}

const countsOf = ({ simulator }: Rig) => [simulator.stats.identifies, simulator.gateway.openConnections];

describe.concurrent('a shard', () => {
  test('resumes after each close and fault that allows it, with a backlog in flight', async (context) => {
    const simulator = { shards: 16, guilds: 32, keyOrder: 'shuffled', splitFrames: true } as const;
    const rig = await startRig(context, { simulator });
    const { gateway } = rig.simulator;
    const faults: ((shard: number) => unknown)[] = [
      ...[1000, 1001, 4000, 4001, 4002, 4005, 4008, 4999].map((code) => (shard: number) => gateway.close(code, shard)),
      (shard) => gateway.cut(shard),
      (shard) => gateway.requestReconnect(shard),
      (shard) => gateway.invalidateSession(true, shard),
      (shard) => gateway.corrupt(shard),
      (shard) => gateway.sendFrame('{"op":0,"d":', shard),
      (shard) => rig.command('shard', 'reconnect', String(shard)),
    ];
    await Promise.all(faults.map((fault, shard) => survive(rig, () => fault(shard))));
    await rig.expect.poll(() => rig.simulator.stats.resumes).toBe(faults.length);
    await rig.expectAllDelivered();
    await rig.expect.poll(() => countsOf(rig)).toEqual([16, 16]);
    rig.expect(await rig.losses()).toEqual([]);
  });

  test('resumes once after a silent peer, a dead resume URL and refused connections', async (context) => {
    const simulator = { shards: 1, heartbeatIntervalMs: 1_000, heartbeatGrace: 60 };
    const rig = await startRig(context, { simulator, env: { GATEWAY_COMPRESSION: 'none' } });
    const { gateway, stats } = rig.simulator;
    await survive(rig, () => gateway.silence());
    gateway.breakHandshakes({ deadResumeUrl: true });
    await survive(rig, () => gateway.cut());
    await survive(rig, async () => {
      const { connections } = stats;
      gateway.breakHandshakes({ refuse: true });
      gateway.cut();
      await rig.expect.poll(() => stats.connections).toBeGreaterThan(connections);
      gateway.breakHandshakes();
    });
    await rig.expectAllDelivered();
    await rig.expect.poll(() => countsOf(rig)).toEqual([1, 1]);
    rig.expect(stats.connections).toBeLessThan(20);
  });

  test('identifies once, through the queue and on the main URL, when its session ends', async (context) => {
    const rig = await startRig(context, { simulator: { shards: 6, maxConcurrency: 1, identifyWindowMs: 200 } });
    const { expect, simulator } = rig;
    for (const [shard, code] of [4003, 4007, 4009].entries()) simulator.gateway.close(code, shard);
    simulator.gateway.invalidateSession(false, 3);
    simulator.gateway.close(4000, 3);
    simulator.gateway.expireSessions(4);
    expect((await rig.command('shard', 'identify', '5')).code).toBe(0);
    await expect.poll(() => simulator.stats.identifies).toBe(12);
    await rig.settled(6);
    await rig.gateway.identify(0, { unlessSince: 1 });
    simulator.traffic.send(100);
    await rig.expectAllDelivered();
    await expect.poll(() => rig.broker.losses.read()).toMatchObject([{ kind: 'session-lost', count: 6 }]);
    expect([...countsOf(rig), simulator.gateway.sessions().length]).toEqual([12, 6, 6]);
    expect(await rig.command('shard', 'identify', '6')).toMatchObject({
      code: 78,
      output: expect.stringContaining('0 to 5'),
    });
  });

  test('stops at a fatal close, says what to change, and spends no more identifies', async (context) => {
    const rig = await startRig(context, {
      services: ['identify-queue'],
      simulator: { shards: 3, maxConcurrency: 1, identifyWindowMs: 300, privilegedIntents: 0 },
    });
    const { expect, simulator } = rig;
    const gateway = (await rig.create('gateway')).spawn();
    const stages = async () => (await rig.gateway.shards()).map(({ stage }) => stage);
    await expect.poll(stages).toEqual(['failed', 'failed', 'failed']);
    expect(await (await fetch(`${gateway.url}/readyz`)).text()).toMatch(
      /"ready":false.*DISCORD_INTENTS.*developer portal/,
    );
    await rig.gateway.identify(0, { unlessSince: Date.now() });
    expect([await stages(), simulator.stats.identifies]).toEqual([['failed', 'failed', 'failed'], 1]);

    simulator.settings.privilegedIntents = -1;
    await rig.gateway.identify(0);
    await rig.settled(3);

    await gateway.stop();
    await rig.add('gateway', { DISCORD_INTENTS: 'Guilds' });
    const connected = () => simulator.gateway.sessions().filter((session) => session.connected);
    await expect.poll(() => connected().map(({ intents }) => intents)).toEqual([1, 1, 1]);

    const impostor = (await rig.create('gateway', { DISCORD_TOKEN: 'not.the.token' })).spawn();
    expect([await impostor.exited, impostor.output]).toEqual([78, expect.stringContaining('refused DISCORD_TOKEN')]);
    expect(simulator.stats.identifies).toBe(7);
    expect(impostor.output).not.toContain('"shard"');
  });

  // Alone, since the others' floods keep the simulator from answering its quick heartbeats.
  test('routes by guild, filters, passes bytes unchanged and reports itself', {
    concurrent: false,
  }, async (context) => {
    const env = {
      DISCORD_INTENTS: 'Guilds,GuildMessages',
      GATEWAY_IGNORE_EVENTS: 'typing_start',
      BROKER_MAX_EVENTS: '500',
    };
    const rig = await startRig(context, {
      simulator: { heartbeatIntervalMs: 2_000, heartbeatGrace: 60 },
      env: { ...env, GATEWAY_LARGE_THRESHOLD: '77', SHARD_IDS: '0-1' },
    });
    const { expect, simulator } = rig;
    const guild = simulator.world.guildIds[5] ?? '';
    const partition = Number((BigInt(guild) >> 22n) % 16n);
    const d = `{ "content":"\\"guild_id\\":\\"1\\" é", "ref":{"guild_id":"1"}, "n":1.50, "guild_id" : "${guild}" }`;
    simulator.gateway.dispatchJson('TYPING_START', d, guild);
    simulator.gateway.dispatchJson('DEEP', `${'['.repeat(100_000)}${']'.repeat(100_000)}`, guild);
    simulator.gateway.dispatchJson('NEW_TOMORROW', d, guild);
    simulator.gateway.dispatchJson('INTERACTION_CREATE', d, guild);
    simulator.gateway.dispatchJson('NO_GUILD', `{"channel_id":"${7n << 22n}"}`);
    simulator.actions.leaveGuild(simulator.world.guildIds[0] ?? '');
    const unusual = async () =>
      (await rig.entries()).filter(({ t }) => !/^(GUILD_|READY)/.test(t)).sort((a, b) => a.t.localeCompare(b.t));
    await expect.poll(unusual).toMatchObject([
      { t: 'NEW_TOMORROW', d, partition },
      { t: 'NO_GUILD', partition: 7, shard: 0 },
    ]);
    await expect.poll(() => rig.entries('interactions')).toMatchObject([{ d, partition }]);
    await expect.poll(rig.losses).toEqual(['unreadable-event']);
    expect(simulator.gateway.sessions()).toMatchObject([{ largeThreshold: 77 }, { largeThreshold: 77 }]);

    const number = expect.any(Number);
    const reports = simulator.gateway
      .sessions()
      .toSorted((a, b) => a.shardId - b.shardId)
      .map(({ seq }) => ({ stage: 'ready', sequence: seq, latencyMs: number, meanLatencyMs: number, sendBudget: 80 }));
    await expect.poll(() => rig.gateway.shards()).toMatchObject(reports);
    const [first, second] = await rig.gateway.shards();
    expect((first?.guilds ?? 0) + (second?.guilds ?? 0)).toBe(23);
    expect(first?.compressionRatio).toBeGreaterThan(2);
    expect(await (await fetch(`${rig.service('gateway').url}/metrics`)).text()).toMatch(
      /gateway_events.*NEW_TOMORROW.* 1/,
    );

    simulator.traffic.send(5_000);
    await expect.poll(rig.losses).toContain('broker-overflow');
    await expect.poll(async () => (await rig.entries()).length).toBeLessThanOrEqual(510);
  });
});
