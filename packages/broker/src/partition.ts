/** The partition of a guild, or of the channel or user of an event without one. */
export function partitionOf(snowflake: string, partitions: number): number {
  return Number((BigInt(snowflake) >> 22n) % BigInt(partitions));
}

/** Two ways of dividing guilds by remainder agree modulo this. */
export const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));
