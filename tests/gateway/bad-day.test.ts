import { describe, test } from 'vitest';
import { type GatewayStack, startGatewayStack } from './gateway-stack.ts';

const textAt = async (stack: GatewayStack, path: string) =>
  (await fetch(`${stack.service('gateway').url}${path}`)).text();

describe.concurrent('when Discord has a bad day, a shard', () => {
  test('waits 22 s for READY and for RESUMED on one connection each, and says so', async (context) => {
    const stack = await startGatewayStack(context);
    const { expect, simulator } = stack;
    simulator.gateway.breakHandshakes({ readyDelayMs: 22_000, resumeDelayMs: 22_000 });
    simulator.gateway.close(4009, 0);
    simulator.gateway.cut(1);
    const problems = new Set<string>();
    const countSessions = async () => {
      for (const { stage, problem } of await stack.gateway.shards()) {
        if (problem?.includes('Discord is slow')) problems.add(stage);
      }
      return simulator.gateway.sessions().filter(({ connected }) => connected).length;
    };
    await expect.poll(countSessions).toBe(2);
    await stack.waitForShards(2);
    expect(simulator.stats).toMatchObject({ connections: 4, identifies: 3, resumes: 1 });
    expect(problems).toEqual(new Set(['identifying', 'resuming']));
  });

  test('stays connected while events come and ACKs are late', async (context) => {
    const stack = await startGatewayStack(context, {
      simulator: { shards: 1, heartbeatIntervalMs: 2_500, heartbeatGrace: 60 },
    });
    const { expect, simulator } = stack;
    const run = simulator.traffic.start({ perSecond: 50 });
    const { connections, heartbeats } = simulator.stats;
    simulator.gateway.delayAcks(60_000);
    await expect.poll(() => simulator.stats.heartbeats).toBeGreaterThanOrEqual(heartbeats + 3);
    run.stop();
    expect(simulator.stats.connections).toBe(connections);
  });

  test('identifies at the known address during a day-long 429 on /gateway/bot, and status tells the wait', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { shards: 1 } });
    const { expect, simulator } = stack;
    const { client } = stack.redis;
    await stack.service('gateway').stop();
    const limit = simulator.rest.fail({
      kind: 'rate-limit',
      path: '/gateway/bot',
      retryAfterMs: 86_000_000,
      times: Infinity,
    });
    // As if ten minutes had passed, so that the shared response has expired.
    await client.del(await client.keys('*:gateway-info:{*}'));
    simulator.gateway.expireSessions();
    stack.service('gateway').spawn();
    await expect.poll(() => simulator.stats.identifies).toBe(2);
    await stack.waitForShards(1);
    expect(stack.output()).toMatch(/asked us to wait 8\d{4} s before the next request for \/gateway\/bot/);
    expect((await stack.status()).warnings).toEqual([expect.stringMatching(/another 24 h .*\/gateway\/bot/)]);
    expect(limit.hits).toBe(1);
  });

  test('waits as long as a refused connection says, and says so', async (context) => {
    const stack = await startGatewayStack(context, { simulator: { shards: 1 } });
    const { expect, simulator } = stack;
    const refusedAfter = performance.now();
    simulator.gateway.breakHandshakes({ retryAfterMs: 8_000 });
    simulator.gateway.cut();
    await expect.poll(() => simulator.stats.connections).toBeGreaterThan(1);
    simulator.gateway.breakHandshakes();
    let readiness = '';
    const countResumes = async () => {
      readiness += await textAt(stack, '/readyz');
      return simulator.stats.resumes;
    };
    await expect.poll(countResumes).toBe(1);
    expect(performance.now() - refusedAfter).toBeGreaterThan(7_900);
    expect(simulator.stats.connections).toBe(3);
    expect(readiness).toContain('status 429, and asked the shard to wait 8 s');
  });

  test('follows the recommended count after 4010, unless SHARD_COUNT is set', async (context) => {
    const stack = await startGatewayStack(context, { env: { SHARD_COUNT: '2' }, simulator: { shards: 4 } });
    const { expect, simulator } = stack;
    simulator.gateway.requireShardMultiple(5);
    const refused = { stage: 'failed', count: 2, refusedWith: 4010 };
    await expect.poll(() => stack.gateway.shards()).toMatchObject([refused, refused]);
    expect((await stack.status()).reshard).toBeUndefined();
    await stack.service('gateway').stop();

    (await stack.create('gateway', { SHARD_COUNT: undefined })).spawn();
    await stack.waitForShards(5);
    // Discord's count is followed even within an hour of a reshard, and even if it is only a little higher.
    simulator.gateway.requireShardMultiple(6);
    await stack.waitForShards(6);
    simulator.traffic.send(100);
    await stack.expectAllDelivered(['invalid-shard']);
  });

  test('shows that it has stopped getting one type of event', async (context) => {
    const stack = await startGatewayStack(context);
    const { expect, simulator } = stack;
    const counts = async () => {
      const lines = (await textAt(stack, '/metrics')).matchAll(
        /^shardyard_shard_events_total.*MESSAGE_CREATE.* (\d+)/gm,
      );
      return Object.fromEntries([...lines].map(([line, count]) => [/shard="(\d)"/.exec(line)?.[1], Number(count)]));
    };
    const [first = 0, second = 0] = (await stack.gateway.shards()).map(({ guilds }) => guilds);
    simulator.traffic.send(first + second);
    await expect.poll(counts).toEqual({ 0: first, 1: second });
    simulator.gateway.withhold('MESSAGE_CREATE', 1);
    simulator.traffic.send(first + second);
    await expect.poll(counts).toEqual({ 0: 2 * first, 1: second });
    const [healthyMs, affectedMs] = (await stack.status()).shards.map((shard) => shard.msSinceEvent?.MESSAGE_CREATE);
    expect(affectedMs).toBeGreaterThan(healthyMs);
  });
});
