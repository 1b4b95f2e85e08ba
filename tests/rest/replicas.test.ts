import { startCluster } from '@shardyard/harness';
import { describe, test } from 'vitest';
import { statusesOf } from './proxy-fixture.ts';
import { startProxyWithRedis } from './proxy-with-redis.ts';

const JITTER = { latencyMs: 10, jitterMs: 60, everyBucket: { limit: 5, windowMs: 1_000 } };

describe.concurrent('several replicas', () => {
  test.for(['one Redis', 'Redis Cluster'])(
    'share the limits through %s, while a second replica joins during a burst',
    async (kind, context) => {
      const cluster = kind === 'Redis Cluster' ? await startCluster() : undefined;
      context.onTestFinished(() => cluster?.close());
      const { sim, proxy, addProxy, sendBurst, report } = await startProxyWithRedis(
        context,
        JITTER,
        cluster && { REDIS_URL: cluster.url },
      );
      const alone = sendBurst([proxy], 120);
      const second = await addProxy();
      const responses = [...(await sendBurst([proxy, second], 160)), ...(await alone)];
      context.expect(statusesOf(responses)).toEqual([200]);
      context.expect(sim.stats.rateLimited).toBe(0);
      await context.expect.poll(() => report(second)).toMatchObject({ replicas: 2, sharing: 'shared' });
    },
  );

  test.for([
    ['leader', 'kill'],
    ['leader', 'stop'],
    ['follower', 'kill'],
  ] as const)(
    'when the %s ends by %s, the requests of the other replica all succeed',
    async ([which, how], context) => {
      const { sim, proxy, addProxy, sendBurst } = await startProxyWithRedis(context, JITTER);
      const second = await addProxy();
      const [lost, kept] = which === 'leader' ? [proxy, second] : [second, proxy];
      const interrupted = sendBurst([lost], 80).catch(() => {});
      const surviving = sendBurst([kept], 120);
      await context.expect.poll(() => sim.stats.requests).toBeGreaterThan(70);
      const earlierOutput = kept.output.length;
      await lost[how]();
      await interrupted;
      context.expect(statusesOf(await surviving)).toEqual([200]);
      context.expect(sim.violations.list()).toEqual([]);
      context.expect(kept.output.slice(earlierOutput)).not.toContain('uses only its share');
    },
  );

  test('a leader that was frozen and has lost its lease grants nothing when it continues', async (context) => {
    const { sim, proxy, addProxy, sendBurst } = await startProxyWithRedis(context, JITTER);
    const second = await addProxy();
    const responses = sendBurst([proxy, second], 240);
    await context.expect.poll(() => sim.stats.requests).toBeGreaterThanOrEqual(100);
    proxy.signal('SIGSTOP');
    await context.expect.poll(() => second.output).toContain('This replica is the leader');
    proxy.signal('SIGCONT');
    context.expect(statusesOf(await responses)).toEqual([200]);
    context.expect(sim.violations.list()).toEqual([]);
  });

  test('they split the limits while Redis is down, and share them again when it restarts empty', async (context) => {
    const { sim, proxy, addProxy, sendBurst, redis, report } = await startProxyWithRedis(context, JITTER);
    const proxies = [proxy, await addProxy()];
    const during = sendBurst(proxies, 160);
    await context.expect.poll(() => sim.stats.requests).toBeGreaterThan(60);
    await redis.kill();
    context.expect(statusesOf(await during)).toEqual([200]);
    const after = sendBurst(proxies, 160);
    await redis.start();
    context.expect(statusesOf(await after)).toEqual([200]);
    context.expect(sim.violations.list()).toEqual([]);
    for (const replica of proxies)
      await context.expect.poll(async () => (await report(replica)).sharing).toBe('shared');
  });
});
