import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';

const WITHOUT_ZLIB_INTERNALS = new URL('./without-zlib-internals.mjs', import.meta.url);

/** Causes a fault under traffic, and waits until the shard has resumed. */
async function expectResumeAfter(stack: GatewayStack, fault: () => unknown) {
  const { simulator, expect } = stack;
  const { resumes } = simulator.stats;
  simulator.traffic.send(500);
  await fault();
  simulator.traffic.send(50);
  await expect.poll(() => simulator.stats.resumes).toBeGreaterThan(resumes);
}

const identifiesAndConnections = ({ simulator }: GatewayStack) => [
  simulator.stats.identifies,
  simulator.gateway.openConnections,
];

describe.concurrent('a shard', () => {
  test.for(['fast', 'fallback'])(
    'resumes after each recoverable fault under load, with the %s decoder',
    async (decoder, context) => {
      const env = decoder === 'fallback' ? { NODE_OPTIONS: `--import=${WITHOUT_ZLIB_INTERNALS}` } : {};
      // Each shard gets about 500 events, and needs enough guilds for a replay that holds them.
      const simulator = { shards: 16, guilds: 320, keyOrder: 'shuffled', splitFrames: true } as const;
      const stack = await startGatewayStack(context, { simulator, env });
      const { gateway } = stack.simulator;
      const faults: ((shard: number) => unknown)[] = [
        ...[1000, 1001, 4000, 4001, 4002, 4005, 4008, 4999].map(
          (code) => (shard: number) => gateway.close(code, shard),
        ),
        (shard) => gateway.cut(shard),
        (shard) => gateway.requestReconnect(shard),
        (shard) => gateway.invalidateSession(true, shard),
        (shard) => gateway.corrupt(shard),
        (shard) => gateway.sendFrame('{"op":0,"d":', shard),
        (shard) => stack.command('shard', 'reconnect', String(shard)),
      ];
      await Promise.all(faults.map((fault, shard) => expectResumeAfter(stack, () => fault(shard))));
      await stack.expect.poll(() => stack.simulator.stats.resumes).toBe(faults.length);
      await stack.expectAllDelivered();
      await stack.expect.poll(() => identifiesAndConnections(stack)).toEqual([16, 16]);
      const warnings = stack.service('gateway').output.match(/Fast decompression does not work/g) ?? [];
      stack.expect(warnings).toHaveLength(decoder === 'fallback' ? 1 : 0);
      stack.expect(await stack.losses()).toEqual([]);
    },
  );

  test('resumes once after a silent peer, a dead resume URL and refused connections', async (context) => {
    const simulator = { shards: 1, heartbeatIntervalMs: 1_000, heartbeatGrace: 60 };
    const stack = await startGatewayStack(context, { simulator, env: { GATEWAY_COMPRESSION: 'none' } });
    const { gateway, stats } = stack.simulator;
    await expectResumeAfter(stack, () => gateway.silence());
    gateway.breakHandshakes({ deadResumeUrl: true });
    await expectResumeAfter(stack, () => gateway.cut());
    await expectResumeAfter(stack, async () => {
      const { connections } = stats;
      gateway.breakHandshakes({ refuse: true });
      gateway.cut();
      await stack.expect.poll(() => stats.connections).toBeGreaterThan(connections);
      gateway.breakHandshakes();
    });
    await stack.expectAllDelivered();
    await stack.expect.poll(() => identifiesAndConnections(stack)).toEqual([1, 1]);
    stack.expect(stats.connections).toBeLessThan(20);
  });

  test('identifies once, through the queue and on the main URL, when its session ends', async (context) => {
    const stack = await startGatewayStack(context, {
      simulator: { shards: 6, maxConcurrency: 1, identifyWindowMs: 200 },
    });
    const { expect, simulator } = stack;
    for (const [shard, code] of [4003, 4007, 4009].entries()) simulator.gateway.close(code, shard);
    simulator.gateway.invalidateSession(false, 3);
    simulator.gateway.close(4000, 3);
    simulator.gateway.expireSessions(4);
    expect((await stack.command('shard', 'identify', '5')).code).toBe(0);
    await expect.poll(() => simulator.stats.identifies).toBe(12);
    await stack.waitForShards(6);
    await stack.gateway.identify(0, { unlessSince: 1 });
    simulator.traffic.send(100);
    await stack.expectAllDelivered();
    await expect.poll(() => stack.broker.losses.read()).toMatchObject([{ kind: 'session-lost', count: 6 }]);
    expect([...identifiesAndConnections(stack), simulator.gateway.sessions().length]).toEqual([12, 6, 6]);
    expect(await stack.command('shard', 'identify', '6')).toMatchObject({
      code: 78,
      output: expect.stringContaining('0 to 5'),
    });
  });

  test('stops at a fatal close, says what to change, and spends no more identifies', async (context) => {
    const stack = await startGatewayStack(context, {
      services: ['identify-queue'],
      simulator: { shards: 3, maxConcurrency: 1, identifyWindowMs: 300, privilegedIntents: 0 },
    });
    const { expect, simulator } = stack;
    // Discord cannot be asked beforehand, so the gateway learns of the intent from the close code.
    const outage = simulator.rest.fail({ kind: 'error', path: '/applications/@me', times: Infinity });
    const gateway = (await stack.create('gateway')).spawn();
    const stages = async () => (await stack.gateway.shards()).map(({ stage }) => stage);
    await expect.poll(stages).toEqual(['failed', 'failed', 'failed']);
    expect(await (await fetch(`${gateway.url}/readyz`)).text()).toMatch(
      /"ready":false.*DISCORD_INTENTS.*developer portal/,
    );
    await stack.gateway.identify(0, { unlessSince: Date.now() });
    expect([await stages(), simulator.stats.identifies]).toEqual([['failed', 'failed', 'failed'], 1]);

    simulator.settings.privilegedIntents = -1;
    outage.cancel();
    await stack.gateway.identify(0);
    await stack.waitForShards(3);

    await gateway.stop();
    await stack.add('gateway', { DISCORD_INTENTS: 'Guilds' });
    const connected = () => simulator.gateway.sessions().filter((session) => session.connected);
    await expect.poll(() => connected().map(({ intents }) => intents)).toEqual([1, 1, 1]);

    const withBadToken = (await stack.create('gateway', { DISCORD_TOKEN: 'not.the.token' })).spawn();
    expect([await withBadToken.exited, withBadToken.output]).toEqual([
      78,
      expect.stringContaining('refused DISCORD_TOKEN'),
    ]);
    expect(simulator.stats.identifies).toBe(7);
    expect(withBadToken.output).not.toContain('"shard"');
  });

  // This test runs alone, because the traffic of the others would delay the ACKs of its frequent heartbeats.
  test('routes by guild, filters, passes bytes unchanged and reports itself', {
    concurrent: false,
  }, async (context) => {
    const env = {
      DISCORD_INTENTS: 'Guilds,GuildMessages',
      GATEWAY_IGNORE_EVENTS: 'typing_start',
      BROKER_MAX_EVENTS: '500',
    };
    const stack = await startGatewayStack(context, {
      simulator: { heartbeatIntervalMs: 2_000, heartbeatGrace: 60 },
      env: { ...env, GATEWAY_LARGE_THRESHOLD: '77', SHARD_IDS: '0-1' },
    });
    const { expect, simulator } = stack;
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
      (await stack.entries()).filter(({ t }) => !/^(GUILD_|READY)/.test(t)).sort((a, b) => a.t.localeCompare(b.t));
    await expect.poll(unusual).toMatchObject([
      { t: 'NEW_TOMORROW', d, partition },
      { t: 'NO_GUILD', partition: 7, shard: 0 },
    ]);
    await expect.poll(() => stack.entries('interactions')).toMatchObject([{ d, partition }]);
    await expect.poll(stack.losses).toEqual(['unreadable-event']);
    expect(simulator.gateway.sessions()).toMatchObject([{ largeThreshold: 77 }, { largeThreshold: 77 }]);

    const number = expect.any(Number);
    const reports = simulator.gateway
      .sessions()
      .toSorted((a, b) => a.shardId - b.shardId)
      .map(({ seq }) => ({ stage: 'ready', sequence: seq, latencyMs: number, meanLatencyMs: number, sendBudget: 80 }));
    await expect.poll(() => stack.gateway.shards()).toMatchObject(reports);
    const [first, second] = await stack.gateway.shards();
    expect((first?.guilds ?? 0) + (second?.guilds ?? 0)).toBe(23);
    expect(first?.compressionRatio).toBeGreaterThan(2);
    expect(await (await fetch(`${stack.service('gateway').url}/metrics`)).text()).toMatch(
      /gateway_events.*NEW_TOMORROW.* 1/,
    );

    simulator.traffic.send(5_000);
    await expect.poll(stack.losses).toContain('broker-overflow');
    await expect.poll(async () => (await stack.entries()).length).toBeLessThanOrEqual(510);
  });
});
