// The `loads` hash: when each shard last loaded its guilds, under "<shard>/<count>", and when data was last lost.
import { greatestCommonDivisor } from '@shardyard/protocol';
import type { Workplace } from './workplace.ts';

export const loadField = (shard: number, shardCount: number): string => `${shard}/${shardCount}`;

/** The time of the broker's Redis, which is also that of entries and rosters. */
export async function brokerTime({ broker }: Workplace): Promise<number> {
  const [seconds, microseconds] = await broker.redis.time();
  return Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
}

/** Whether two ways of dividing guilds by remainder give these two parts any guild in common. */
export function canOverlap(part: number, parts: number, other: number, others: number): boolean {
  return (part - other) % greatestCommonDivisor(parts, others) === 0;
}

/** The shards whose guilds have not all been loaded since the last loss, under this shard count or an earlier one. */
export function unloadedShards(loads: Readonly<Record<string, string>>, shardCount: number): number[] {
  const lostAt = Number(loads.lost ?? 0);
  const counts = new Set(Object.keys(loads).flatMap((field) => Number(field.split('/')[1]) || []));
  const gaps = [...counts].map((count) => {
    const divisor = greatestCommonDivisor(count, shardCount);
    const remainders = new Set<number>();
    for (let shard = 0; shard < count; shard++) {
      if (!(Number(loads[loadField(shard, count)]) > lostAt)) remainders.add(shard % divisor);
    }
    return { divisor, remainders };
  });
  const shards = Array.from({ length: shardCount }, (_, shard) => shard);
  return shards.filter((shard) => gaps.every(({ divisor, remainders }) => remainders.has(shard % divisor)));
}
