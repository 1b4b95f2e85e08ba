import { startCluster } from '@shardyard/harness';
import { describe, test } from 'vitest';
import { statusesOf } from './rig.ts';
import { startShared } from './shared-rig.ts';

const JITTER = { latencyMs: 10, jitterMs: 60, everyBucket: { limit: 5, windowMs: 1_000 } };

describe.concurrent('several replicas', () => {
  test.for(['one Redis', 'Redis Cluster'])(
    'share the limits through %s, as one joins under load',
    async (kind, context) => {
      const cluster = kind === 'Redis Cluster' ? await startCluster() : undefined;
      context.onTestFinished(() => cluster?.close());
      const { sim, proxy, add, load, report } = await startShared(
        context,
        JITTER,
        cluster && { REDIS_URL: cluster.url },
      );
      const alone = load([proxy], 120);
      const second = await add();
      const answers = [...(await load([proxy, second], 160)), ...(await alone)];
      context.expect(statusesOf(answers)).toEqual([200]);
      context.expect(sim.stats.rateLimited).toBe(0);
      await context.expect.poll(() => report(second)).toMatchObject({ replicas: 2, sharing: 'shared' });
    },
  );

  test.for([
    ['leader', 'kill'],
    ['leader', 'stop'],
    ['follower', 'kill'],
  ] as const)('losing the %s by %s loses only its open requests', async ([which, how], context) => {
    const { sim, proxy, add, load } = await startShared(context, JITTER);
    const second = await add();
    const [lost, kept] = which === 'leader' ? [proxy, second] : [second, proxy];
    const doomed = load([lost], 80).catch(() => {});
    const surviving = load([kept], 120);
    await context.expect.poll(() => sim.stats.requests).toBeGreaterThan(70);
    await lost[how]();
    await doomed;
    context.expect(statusesOf(await surviving)).toEqual([200]);
    context.expect(sim.violations.list()).toEqual([]);
  });

  test('a frozen leader grants nothing when it thaws', async (context) => {
    const { sim, proxy, add, load } = await startShared(context, JITTER);
    const second = await add();
    const answers = load([proxy, second], 240);
    await context.expect.poll(() => sim.stats.requests).toBeGreaterThanOrEqual(100);
    proxy.signal('SIGSTOP');
    await context.expect.poll(() => second.output).toContain('Keeping the rate limits');
    proxy.signal('SIGCONT');
    context.expect(statusesOf(await answers)).toEqual([200]);
    context.expect(sim.violations.list()).toEqual([]);
  });

  test('they serve on a share while Redis is down, and reunite when it comes back empty', async (context) => {
    const { sim, proxy, add, load, redis, report } = await startShared(context, JITTER);
    const proxies = [proxy, await add()];
    const during = load(proxies, 160);
    await context.expect.poll(() => sim.stats.requests).toBeGreaterThan(60);
    await redis.kill();
    context.expect(statusesOf(await during)).toEqual([200]);
    const after = load(proxies, 160);
    await redis.start();
    context.expect(statusesOf(await after)).toEqual([200]);
    context.expect(sim.violations.list()).toEqual([]);
    for (const one of proxies) await context.expect.poll(async () => (await report(one)).sharing).toBe('shared');
  });
});
