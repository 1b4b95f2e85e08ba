import { greatestCommonDivisor } from '@shardyard/protocol';

/** A shard as the bot asks for it. It has nothing to do with the shards that the gateway service holds. */
export interface BotShard {
  readonly id: number;
  readonly count: number;
}

/** Whether an event can belong to both shards, which happens when a bot changes its shard count. */
export function shareEvents(a: BotShard, b: BotShard): boolean {
  return (a.id - b.id) % greatestCommonDivisor(a.count, b.count) === 0;
}

/** The partitions that can hold the shard's events. Shard 0 also gets events without a guild, which are in all. */
export function partitionsOf({ id, count }: BotShard, partitionCount: number): number[] {
  const all = Array.from({ length: partitionCount }, (_, partition) => partition);
  return all.filter((partition) => id === 0 || shareEvents({ id, count }, { id: partition, count: partitionCount }));
}
