import type { SimulatorOptions } from '@shardyard/simulator';
import { startUpstream, type Upstream } from '../upstream/upstream.ts';

/** Runs the work against a simulator in another process, which has one guild of 100 channels. */
export async function withUpstream<T>(
  options: SimulatorOptions,
  run: (upstream: Upstream, channels: string[]) => Promise<T>,
): Promise<T> {
  const upstream = await startUpstream({ guilds: 1, channelsPerGuild: 100, requestsKept: 0, ...options });
  try {
    return await run(upstream, await upstream.call<string[]>('world.textChannelIds'));
  } finally {
    await upstream.close();
  }
}
