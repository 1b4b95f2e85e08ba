import { connectBroker, startRedis } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';
import { liftHolds, listHolds } from '../src/holds/stored-holds.ts';
import { RedisFactStore } from '../src/replicas/redis-fact-store.ts';

/** A replica that holds a ban, and has not subscribed. So it misses the lift, as if it were cut off. */
async function liftBehindReplica() {
  const redis = await startRedis();
  const [replica, cli] = [connectBroker(redis.url), connectBroker(redis.url)];
  onTestFinished(async () => {
    await Promise.all([replica.close(), cli.close()]);
    await redis.close();
  });
  await expect.poll(() => replica.isConnected && cli.isConnected).toBe(true);
  const store = new RedisFactStore(replica);
  const lifted: string[] = [];
  store.onLift('ban', () => lifted.push('ban'));
  const ban = async () => {
    store.write('ban', '', replica.clock.now() + 60_000);
    await store.saveAll();
  };
  await ban();
  await liftHolds(cli, await listHolds(cli));
  const reconnect = async () => {
    await new Promise<void>((resolve) => onTestFinished(store.subscribe(resolve)));
    // A write between the reconnect and the load must not bring the ban back.
    store.cleanUp();
    await store.load();
    await store.saveAll();
  };
  return { store, lifted, ban, reconnect, list: () => listHolds(cli) };
}

test('a replica that missed a lift applies it once, and does not store the hold again', async () => {
  const { store, lifted, reconnect, list } = await liftBehindReplica();
  await reconnect();
  await store.load();
  expect(lifted).toEqual(['ban']);
  expect(await list()).toEqual([]);
});

test('a hold that returns after a lift stays', async () => {
  const { lifted, ban, reconnect, list } = await liftBehindReplica();
  await ban();
  await reconnect();
  expect(lifted).toEqual([]);
  expect(await list()).toMatchObject([{ kind: 'ban' }]);
});
