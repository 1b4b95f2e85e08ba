/** The partition of a guild, or of the channel or user of an event without one. */
export function partitionOf(snowflake: string, partitions: number): number {
  return Number((BigInt(snowflake) >> 22n) % BigInt(partitions));
}
