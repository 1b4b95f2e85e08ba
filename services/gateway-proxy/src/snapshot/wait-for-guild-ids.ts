import { pause } from '@shardyard/async';
import { retryRedis } from '@shardyard/redis';
import type { ProxyDeps } from '../proxy-deps.ts';

/** Shards identify 5 s apart. If none has done so for this long, the rest are stuck, and the bot starts without them. */
const MAX_STALL_MS = 10_000;
const POLL_MS = 100;

/**
 * Waits until the cache has the READY guild list of every shard of the gateway service. That takes time only while an
 * empty cache is being filled. Libraries would report each guild that their own READY did not list as newly joined.
 */
export async function waitForGuildIds({ broker, clock, guildReader }: ProxyDeps, signal: AbortSignal): Promise<void> {
  const startedAt = clock.now();

  async function isDone(): Promise<boolean> {
    const loads = await guildReader.shardLoads();
    const progressAt = loads.length > 0 ? loads.reduce((latest, { atMs }) => Math.max(latest, atMs), 0) : startedAt;
    if (clock.now() - progressAt > MAX_STALL_MS) return true;
    const shardCounts = [...new Set(loads.map(({ shardCount }) => shardCount))];
    const isComplete = (count: number): boolean => loads.filter((load) => load.shardCount === count).length === count;
    if (!shardCounts.some(isComplete)) return false;
    // A shard is recorded as soon as one partition has applied its list, so the others may still have theirs.
    const keys = Array.from({ length: broker.partitions }, (_, partition) => broker.keys.guildLists(partition));
    return (await Promise.all(keys.map((key) => broker.redis.llen(key)))).every((length) => length === 0);
  }

  while (!(await retryRedis(broker, { doing: "waiting for the gateway's guilds", signal }, isDone))) {
    await pause(clock, POLL_MS, signal);
    signal.throwIfAborted();
  }
}
