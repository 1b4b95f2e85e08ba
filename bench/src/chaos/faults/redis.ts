import { waitFor } from '@shardyard/harness';
import { type Faults, sleepBetween } from './fault.ts';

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
  },
  minor: {
    async 'cut-redis'({ stack: { redis } }) {
      const cut = (type: string): Promise<unknown> => redis.client.call('CLIENT', 'KILL', 'TYPE', type).catch(() => 0);
      return `${Number(await cut('normal')) + Number(await cut('pubsub'))} connections`;
    },
  },
};
