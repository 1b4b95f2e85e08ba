import { partitionOf } from '@shardyard/broker';

/** The shard that holds a guild: https://discord.com/developers/docs/events/gateway#sharding */
export function shardOf(guildId: string, shardCount: number): number {
  if (typeof guildId !== 'string' || !/^\d{1,20}$/.test(guildId)) {
    throw new TypeError('A guild id is a string of up to 20 digits.');
  }
  if (!Number.isInteger(shardCount) || shardCount < 1) throw new RangeError('A shard count is a whole number from 1.');
  return partitionOf(guildId, shardCount);
}
