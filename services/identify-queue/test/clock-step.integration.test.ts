import { connectBroker, startRedis } from '@shardyard/harness';
import { expect, test } from 'vitest';
import { PermitStore } from '../src/permit-store.ts';

test("a step back of Redis's clock does not lengthen an identify window", async ({ onTestFinished }) => {
  const server = await startRedis();
  const broker = connectBroker(server.url);
  onTestFinished(() => broker.close().then(() => server.close()));
  await broker.calls.whenListening();
  const store = new PermitStore(broker, 100);
  const limit = { max_concurrency: 1, remaining: 1000, total: 1000, reset_after: 86_400_000 };
  await store.saveLimits({ session_start_limit: limit, ageMs: 0 });
  // This is what a permit leaves behind if it is granted just before the clock goes back by an hour.
  const grantedAt = Date.now() + 3_600_000;
  await broker.redis.hset(broker.keys.named('{identify}:budget'), 'clockReadAt', grantedAt);
  await broker.redis.hset(broker.keys.named('{identify}:windows'), 0, `${grantedAt + 100} a`);
  const grant = async () => (await store.grant([{ shard: 0, id: 'b', holdsPermit: false }])).grantedIds;
  expect(await grant()).toEqual([]);
  await expect.poll(grant).toEqual(['b']);
});
