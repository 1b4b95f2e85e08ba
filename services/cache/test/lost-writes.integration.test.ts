import { Semaphore } from '@shardyard/async';
import { readBacklog } from '@shardyard/broker';
import { CacheKeys } from '@shardyard/drc';
import { connectBroker, interceptScripts, startRedis, waitFor } from '@shardyard/harness';
import { Metrics } from '@shardyard/service';
import { expect, onTestFinished, test } from 'vitest';
import { Barrier } from '../src/barrier.ts';
import { countDisconnects } from '../src/cache-deps.ts';
import { CacheMetrics } from '../src/cache-metrics.ts';
import { PartitionWorker } from '../src/partition-worker.ts';
import { SetAsideRecorder } from '../src/set-aside-recorder.ts';

/** A partition on a Redis that `loseRecentWrites` takes back to its last SAVE. `hooks` sees each call to the cache's keys. */
async function start() {
  const server = await startRedis();
  const broker = connectBroker(server.url, { partitions: 1 });
  const hooks = { before: async () => {}, after: async () => {} };
  const redis = interceptScripts(broker.redis, async (run, args) => {
    await hooks.before(String(args));
    return run().finally(() => hooks.after(String(args)));
  });
  const leaseEnded = new AbortController();
  const deps = {
    broker,
    redis,
    sharesBrokerRedis: true,
    barrier: new Barrier(broker.clock),
    disconnectCount: countDisconnects(broker.redis),
    keys: new CacheKeys('shardyard'),
    policy: { ttls: { channels: 600, members: 600 }, fields: {}, messagesPerChannel: 0 },
    metrics: new CacheMetrics(new Metrics()),
    setAsideRecorder: new SetAsideRecorder(broker, String),
    largeBatches: new Semaphore(2),
  };
  const running = new PartitionWorker(deps, { resource: '0', token: 1, signal: leaseEnded.signal }).run();
  onTestFinished(async () => {
    leaseEnded.abort();
    await running;
    await broker.close();
    await server.close();
  });
  const add = (t, d) => server.client.xadd(broker.keys.stream('events', 0), '*', 't', t, 'd', JSON.stringify(d));
  const applied = async () => {
    await server.client.publish(broker.keys.appendedChannel('events', 0), '');
    await waitFor('the cache cursor', async () => (await readBacklog(broker)).groups[0]?.lag === 0);
  };
  const loseRecentWrites = async () => {
    await server.kill();
    await server.start();
    await waitFor('the connection', () => broker.redis.ping());
  };
  await applied();
  return { plain: server.client, hooks, add, applied, loseRecentWrites };
}

test('an update whose write Redis has lost is written again when it is delivered again', async () => {
  const { plain, add, applied, loseRecentWrites } = await start();
  const rename = (nick) =>
    add('GUILD_MEMBER_UPDATE', { guild_id: '1', user: { id: '2' }, roles: [], nick }).then(applied);
  await rename('old');
  await plain.save();
  await rename('new');
  await loseRecentWrites();
  await rename('new');
  expect(JSON.parse(await plain.hget('shardyard:v1:members:1', '2')).nick).toBe('new');
});

test.each(['before', 'after'])(
  'the cache cursor skips no event when Redis loses recent writes just %s a write',
  async (moment) => {
    const { plain, hooks, add, applied, loseRecentWrites } = await start();
    const saved = Promise.all([
      // Large enough to be a batch of its own.
      add('CHANNEL_CREATE', { id: '1', topic: 'x'.repeat(600_000) }),
      add('CHANNEL_CREATE', { id: '2', name: 'second' }),
    ]).then(() => plain.save());
    let restarted: Promise<void> | undefined;
    hooks.before = () => saved;
    hooks[moment] = async (call) => {
      await saved;
      if (call.includes('second')) restarted ??= loseRecentWrites();
      await restarted;
    };
    await saved;
    await applied();
    await restarted;
    await applied();
    expect(await plain.exists('shardyard:v1:channels:1', 'shardyard:v1:channels:2')).toBe(2);
  },
);
