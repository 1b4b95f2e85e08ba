// The `loads` hash in Redis says which shards have their guilds in the cache. The field "<shard>/<shard count>" holds
// when that shard last loaded its guilds. The field "lost" holds when the cache last lost data. Times are Unix
// milliseconds.
import type { Broker } from '@shardyard/broker';
import { greatestCommonDivisor } from '@shardyard/protocol';
import type { CacheWriter } from './writer/cache-writer.ts';

const loadField = (shard: number, shardCount: number): string => `${shard}/${shardCount}`;

export function recordShardLoad(
  { store, layout }: CacheWriter,
  shard: number,
  shardCount: number,
  loadedAtMs: number,
): Promise<void> {
  return store.writeGroup([
    // This is our own command, defined in lua/lib/fenced-commands.lua.
    ['setFieldIfGreater', layout.keys.loads, loadField(shard, shardCount), loadedAtMs],
    ['EXPIRE', layout.keys.loads, layout.metadataKeys.ttlSeconds],
  ]);
}

/** Records the time of a loss. The `Rebuilder` then asks every shard that loaded before it to load its guilds again. */
export async function recordDataLoss(broker: Broker, { store, layout }: CacheWriter): Promise<void> {
  // The times of entries and READY guild lists come from the broker's Redis, so this time must come from there too.
  const [seconds, microseconds] = await broker.redis.time();
  const now = Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
  await store.writeGroup([
    ['HSET', layout.keys.loads, 'lost', now],
    ['EXPIRE', layout.keys.loads, layout.metadataKeys.ttlSeconds],
  ]);
}

/** Whether any guild can belong to both this shard and this partition. */
export function canShareGuilds(shard: number, shardCount: number, partition: number, partitionCount: number): boolean {
  // A guild's shard and its partition are remainders of the same number, so they agree modulo any common divisor.
  return (shard - partition) % greatestCommonDivisor(shardCount, partitionCount) === 0;
}

/** The shards whose guilds have not all been loaded since the last loss, under this shard count or an earlier one. */
export function unloadedShards(loads: Readonly<Record<string, string>>, shardCount: number): number[] {
  const lostAt = Number(loads.lost ?? 0);
  const recordedCounts = new Set<number>();
  for (const field of Object.keys(loads)) {
    // The field "lost" has no shard count.
    const count = Number(field.split('/')[1]);
    if (count) recordedCounts.add(count);
  }
  // Shards of two counts share guilds if they leave the same remainder when divided by the greatest common divisor of
  // the counts. So for each recorded count, collect the remainders of the shards that have not loaded.
  const unloadedByCount = [...recordedCounts].map((count) => {
    const divisor = greatestCommonDivisor(count, shardCount);
    const remainders = new Set<number>();
    for (let shard = 0; shard < count; shard++) {
      const hasLoadedSinceLoss = Number(loads[loadField(shard, count)]) > lostAt;
      if (!hasLoadedSinceLoss) remainders.add(shard % divisor);
    }
    return { divisor, remainders };
  });
  const shards = Array.from({ length: shardCount }, (_, shard) => shard);
  // A shard is unloaded if, under every recorded count, it shares guilds with a shard that has not loaded.
  return shards.filter((shard) => unloadedByCount.every(({ divisor, remainders }) => remainders.has(shard % divisor)));
}
