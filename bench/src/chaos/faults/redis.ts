import { createService, startRedisRelay, waitFor } from '@shardyard/harness';
import { type Faults, sleepBetween } from './fault.ts';

/** A deaf subscription is replaced within about 6 s. The rest is for a busy machine. */
const DEAF_LIMIT_MS = 15_000;
const CALL_TIMEOUT_MS = 500;

/** Faults in Redis and in the connections to it. */
export const REDIS_FAULTS: Faults = {
  major: {
    async 'redis-crash'({ stack: { redis } }, random) {
      await redis.kill();
      const duration = await sleepBetween(random, 0, 5_000);
      await redis.start();
      return duration;
    },
    async 'redis-full'({ stack: { redis } }, random) {
      await redis.client.config('SET', 'maxmemory', '1');
      const duration = await sleepBetween(random, 1_000, 5_000);
      await waitFor('Redis to have room', () => redis.client.config('SET', 'maxmemory', '0'));
      return duration;
    },
    async 'redis-misconf'({ stack: { redis }, command }, random) {
      await redis.failSaves();
      try {
        // A cut connection may end one `status` early, so it may have to run again.
        const isReported = async (): Promise<boolean> =>
          (await command('status')).output.includes('Redis refuses writes (MISCONF)');
        const [duration] = await Promise.all([
          sleepBetween(random, 1_000, 5_000),
          waitFor('status to report MISCONF', isReported, 10_000),
        ]);
        return duration;
      } finally {
        await redis.repairSaves();
      }
    },
    // The replicas connect straight to Redis. So one more cache joins through a relay, and takes its share of the work.
    async 'deaf-subscription'({ stack: { redis, broker, env } }) {
      const relay = await startRedisRelay(redis);
      const cache = await createService('cache', { ...env, REDIS_URL: relay.url });
      try {
        await cache.start();
        const id = await waitFor('its id', () => /cache-[\da-f]{8}/.exec(cache.output)?.[0]);
        await waitFor('a subscription', () => relay.deafenSubscribers());
        const startedAt = performance.now();
        const answers = (): Promise<unknown> => broker.calls.call(id, 'status', undefined, CALL_TIMEOUT_MS);
        await waitFor('the deaf cache to answer a call', answers, DEAF_LIMIT_MS);
        return `replaced after ${((performance.now() - startedAt) / 1_000).toFixed(1)} s`;
      } finally {
        await cache.stop();
        relay.close();
      }
    },
  },
  minor: {
    async 'cut-redis'({ stack: { redis } }) {
      const cut = (type: string): Promise<unknown> => redis.client.call('CLIENT', 'KILL', 'TYPE', type).catch(() => 0);
      return `${Number(await cut('normal')) + Number(await cut('pubsub'))} connections`;
    },
  },
};
