import { planKey, readPlan } from '@shardyard/clients/gateway';
import { connectBroker, startRedis } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import { PlanStore } from '../src/plan-store.ts';

test('only the first of two changes to a plan succeeds, and a follower restores a plan that Redis lost', async () => {
  const server = await startRedis();
  onTestFinished(() => server.close());
  const broker = connectBroker(server.url);
  onTestFinished(() => broker.close());
  await expect.poll(() => broker.redis.ping()).toBe('PONG');
  const first = await PlanStore.open(broker, undefined, async () => 2);
  const second = await PlanStore.open(broker, 9, async () => 9);
  expect(await first.change(first.plan, () => ({ configured: 3 }))).toBe(true);
  expect(await second.change(second.plan, () => ({ configured: 4 }))).toBe(false);
  expect(second.plan).toMatchObject({ live: { count: 2 }, configured: 3 });

  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  await second.follow(stopping.signal);
  await first.change(first.plan, () => ({ configured: 5 }));
  await expect.poll(() => second.plan.configured).toBe(5);
  await broker.redis.del(planKey(broker));
  await expect.poll(() => readPlan(broker)).toEqual(first.plan);
});
