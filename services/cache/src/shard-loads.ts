// The `loads` hash says which shards the cache is complete for. The field "<shard>/<shard count>" holds when that shard
// last loaded its guilds, and the field "lost" holds when the cache last lost data. Times are Unix milliseconds.
import type { Broker } from '@shardyard/broker';
import { greatestCommonDivisor } from '@shardyard/protocol';
import type { CacheWriter } from './writer/cache-writer.ts';

const loadField = (shard: number, shardCount: number): string => `${shard}/${shardCount}`;

export function recordShardLoad(
  { store, layout }: CacheWriter,
  shard: number,
  shardCount: number,
  at: number,
): Promise<void> {
  return store.writeGroup([
    ['setFieldIfGreater', layout.keys.loads, loadField(shard, shardCount), at],
    ['EXPIRE', layout.keys.loads, layout.metadataKeys.ttl],
  ]);
}

/** Makes every earlier load out of date, so that the `Rebuilder` has every shard load its guilds again. */
export async function recordDataLoss(broker: Broker, { store, layout }: CacheWriter): Promise<void> {
  // The times of entries and READY guild lists come from the broker's Redis, so this time must come from there too.
  const [seconds, microseconds] = await broker.redis.time();
  const now = Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
  await store.writeGroup([
    ['HSET', layout.keys.loads, 'lost', now],
    ['EXPIRE', layout.keys.loads, layout.metadataKeys.ttl],
  ]);
}

/** Whether any guild can belong to both this shard and this partition. */
export function canShareGuilds(shard: number, shardCount: number, partition: number, partitionCount: number): boolean {
  return (shard - partition) % greatestCommonDivisor(shardCount, partitionCount) === 0;
}

/** The shards whose guilds have not all been loaded since the last loss, under this shard count or an earlier one. */
export function unloadedShards(loads: Readonly<Record<string, string>>, shardCount: number): number[] {
  const lostAt = Number(loads.lost ?? 0);
  const recordedCounts = new Set(Object.keys(loads).flatMap((field) => Number(field.split('/')[1]) || []));
  // Shards of two counts share guilds if they leave the same remainder when divided by the greatest common divisor of
  // the counts. So for each recorded count, collect the remainders of the shards that have not loaded.
  const unloadedByCount = [...recordedCounts].map((count) => {
    const divisor = greatestCommonDivisor(count, shardCount);
    const remainders = new Set<number>();
    for (let shard = 0; shard < count; shard++) {
      if (!(Number(loads[loadField(shard, count)]) > lostAt)) remainders.add(shard % divisor);
    }
    return { divisor, remainders };
  });
  const shards = Array.from({ length: shardCount }, (_, shard) => shard);
  return shards.filter((shard) => unloadedByCount.every(({ divisor, remainders }) => remainders.has(shard % divisor)));
}
