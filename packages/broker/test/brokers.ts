import { connectBroker, startRedis } from '@shardyard/harness';
import { test as base } from 'vitest';

/** `connect` opens brokers that share a prefix of the test's own, on one Redis per file. */
export const test = base.extend({
  redis: [
    // biome-ignore lint/correctness/noEmptyPattern: vitest reads a fixture's needs from this pattern
    async ({}, use) => {
      const redis = await startRedis();
      await use(redis);
      await redis.close();
    },
    { scope: 'file' },
  ],
  connect: async ({ redis, task }, use) => {
    const brokers = [];
    await use((options = {}) => {
      brokers.push(connectBroker(options.url ?? redis.url, { prefix: task.id, ...options }));
      return brokers.at(-1);
    });
    await Promise.all(brokers.map((broker) => broker.close()));
  },
});

export function leaseWith(token) {
  const letGo = new AbortController();
  return { resource: '0', token, signal: letGo.signal, isHeld: () => true, isLost: () => false, letGo };
}

export function append(broker, entries, kind = 'events', partition = 0) {
  const stream = broker.keys.stream(kind, partition);
  const ids = entries.map(([t, d]) => broker.redis.xadd(stream, '*', 't', t, 'd', d, 'shard', 3, 's', 7));
  return Promise.all([...ids, broker.redis.publish(broker.keys.appended(kind, partition), '')]).then((all) =>
    all.slice(0, -1),
  );
}

export const numbered = (count, from = 0) => Array.from({ length: count }, (_, at) => ['EVENT', String(from + at)]);
