import { startRedis, type TestRedis, waitFor } from '@shardyard/harness';
import { cpuSeconds, peakResidentMb } from '../measure.ts';
import { gatewayEnv, LENIENT, type World } from '../upstream/env.ts';
import { startUpstream, type Upstream } from '../upstream/upstream.ts';
import type { Contender, Running } from './contenders.ts';

export interface Load {
  readonly mix?: 'realistic';
  /** Without it, all at once. */
  readonly perSecond?: number;
  readonly count: number;
}

export interface FloodFigures {
  readonly eventsPerCpuSecond: number;
  readonly redisMicroseconds: number;
  readonly peakMb: number;
}

interface ConnectedGateway {
  readonly upstream: Upstream;
  readonly redis: TestRedis;
  readonly running: Running;
}

const WARM_UP_SHARE = 0.25;

/** Runs the work once the contender has connected all its shards to a fresh simulator and Redis. */
async function withConnected<T>(
  contender: Contender,
  options: World,
  work: (gateway: ConnectedGateway) => Promise<T>,
): Promise<T> {
  const settings = { ...LENIENT, ...options };
  const [upstream, redis] = await Promise.all([startUpstream(settings), startRedis()]);
  let running: Running | undefined;
  try {
    const GATEWAY_URL = await upstream.call<string>('gateway.url');
    running = await contender({ ...gatewayEnv(upstream, redis, settings), GATEWAY_URL });
    await upstream.call('gateway.ready');
    return await work({ upstream, redis, running });
  } catch (error) {
    throw new Error(`The run failed. The contender printed:\n${running?.process.output.slice(-2_000)}`, {
      cause: error,
    });
  } finally {
    await Promise.all([running?.stop(), upstream.close(), redis.close()]);
  }
}

/** Counts XADD calls, which is the same for every contender whatever its keys. */
async function countAppends({ client }: TestRedis): Promise<number> {
  return Number(/cmdstat_xadd:calls=(\d+)/.exec(await client.info('commandstats'))?.[1] ?? 0);
}

async function deliver({ upstream, redis }: ConnectedGateway, { count, perSecond, mix }: Load): Promise<void> {
  const target = (await upstream.call<number>('stats.dispatches')) + count;
  if (perSecond) await upstream.call('traffic.start', { count, perSecond, mix });
  else await upstream.call('traffic.send', count, { mix });
  await waitFor('every event to be stored', async () => (await countAppends(redis)) >= target);
}

/** Sends a warm-up and then the load to one contender, and measures its CPU during the load. */
export function flood(contender: Contender, load: Load): Promise<FloodFigures> {
  return withConnected(
    contender,
    { shards: 2, guilds: 200, membersPerGuild: 50, compressionLevel: 6 },
    async (gateway) => {
      const { pid } = gateway.running.process;
      await deliver(gateway, { ...load, count: load.count * WARM_UP_SHARE });
      const before = { own: cpuSeconds(pid), redis: cpuSeconds(gateway.redis.pid) };
      await deliver(gateway, load);
      return {
        eventsPerCpuSecond: load.count / (cpuSeconds(pid) - before.own),
        redisMicroseconds: ((cpuSeconds(gateway.redis.pid) - before.redis) * 1e6) / load.count,
        peakMb: peakResidentMb(pid),
      };
    },
  );
}
