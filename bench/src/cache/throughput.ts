import { cpuSeconds, peakResidentMb } from '../measure.ts';
import { type CacheStack, type CacheStackOptions, withCacheStack } from './cache-stack.ts';

export interface Traffic {
  readonly count: number;
  readonly mix?: 'realistic';
  /** Without it, all at once. */
  readonly perSecond?: number;
}

export interface Throughput {
  readonly eventsPerCpuSecond: number;
  /** Redis's CPU time for each event, including the gateway's appends. */
  readonly redisMicroseconds: number;
  readonly peakMb: number;
}

async function deliver({ upstream, drained }: CacheStack, { count, mix, perSecond }: Traffic): Promise<void> {
  if (perSecond) {
    await upstream.call('traffic.start', { count, perSecond, mix });
    await new Promise((resolve) => setTimeout(resolve, (count * 1000) / perSecond));
  } else {
    await upstream.call('traffic.send', count, { mix });
  }
  await drained();
}

/** Measures the cache service's CPU. It uses the world of the gateway's benchmark, so the peers get the same messages. */
export function throughput(traffic: Traffic, options: Omit<CacheStackOptions, 'world'> = {}): Promise<Throughput> {
  const world = { shards: 2, guilds: 200, membersPerGuild: 50, compressionLevel: 6 };
  return withCacheStack({ world, ...options }, async (stack) => {
    const { cache, redis } = stack;
    await stack.connect();
    await deliver(stack, { ...traffic, count: traffic.count / 4 });
    const before = { cache: cpuSeconds(cache.pid), redis: cpuSeconds(redis.pid) };
    await deliver(stack, traffic);
    return {
      eventsPerCpuSecond: traffic.count / (cpuSeconds(cache.pid) - before.cache),
      redisMicroseconds: ((cpuSeconds(redis.pid) - before.redis) * 1e6) / traffic.count,
      peakMb: peakResidentMb(cache.pid),
    };
  });
}
