import { cpuSeconds, peakResidentMb } from '../measure.ts';
import { type Rig, type RigOptions, withRig } from './rig.ts';

export interface Traffic {
  readonly count: number;
  readonly mix?: 'realistic';
  /** Without it, all at once. */
  readonly perSecond?: number;
}

export interface Throughput {
  readonly eventsPerCpuSecond: number;
  /** The gateway's appends included. */
  readonly redisMicroseconds: number;
  readonly peakMb: number;
}

async function deliver({ upstream, drained }: Rig, { count, mix, perSecond }: Traffic): Promise<void> {
  if (perSecond) {
    await upstream.call('traffic.start', { count, perSecond, mix });
    await new Promise((resolve) => setTimeout(resolve, (count * 1000) / perSecond));
  } else {
    await upstream.call('traffic.send', count, { mix });
  }
  await drained();
}

/** The world is that of the gateway's benchmark, so that the peers there get the same messages. */
export function throughput(traffic: Traffic, options: Omit<RigOptions, 'world'> = {}): Promise<Throughput> {
  const world = { shards: 2, guilds: 200, membersPerGuild: 50, compressionLevel: 6 };
  return withRig({ world, ...options }, async (rig) => {
    const { cache, redis } = rig;
    await rig.connect();
    await deliver(rig, { ...traffic, count: traffic.count / 4 });
    const before = { cache: cpuSeconds(cache.pid), redis: cpuSeconds(redis.pid) };
    await deliver(rig, traffic);
    return {
      eventsPerCpuSecond: traffic.count / (cpuSeconds(cache.pid) - before.cache),
      redisMicroseconds: ((cpuSeconds(redis.pid) - before.redis) * 1e6) / traffic.count,
      peakMb: peakResidentMb(cache.pid),
    };
  });
}
