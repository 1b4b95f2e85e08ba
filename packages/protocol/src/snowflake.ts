// Discord's ids: https://discord.com/developers/docs/reference#snowflakes

/** The time in a snowflake counts milliseconds from the start of 2015. */
const DISCORD_EPOCH_MS = 1_420_070_400_000;
/** The bits below the time hold a worker id, a process id and a counter. */
const TIME_SHIFT = 22n;

/** 2^64 has 20 digits. */
export const MAX_SNOWFLAKE_DIGITS = 20;
const SNOWFLAKE_PATTERN = /^\d{1,20}$/;

export interface SnowflakeParts {
  /** When the thing was created, in Unix milliseconds. */
  readonly timestamp: number;
  readonly worker: number;
  readonly process: number;
  readonly increment: number;
}

/** Whether the value is written like a snowflake: a string of 1 to 20 digits. It is fast enough for every event. */
export function isSnowflake(value: unknown): value is string {
  return typeof value === 'string' && SNOWFLAKE_PATTERN.test(value);
}

/** Like `isSnowflake`, but also refuses a 20-digit number that does not fit in 64 bits. */
export function is64BitSnowflake(value: unknown): value is string {
  return isSnowflake(value) && BigInt(value) < 2n ** 64n;
}

/** When the thing with this id was created, in Unix milliseconds. The caller has checked that the id is all digits. */
export function snowflakeTime(id: string): number {
  return Number(BigInt(id) >> TIME_SHIFT) + DISCORD_EPOCH_MS;
}

/** The lowest id of anything that was created at this time, in Unix milliseconds. */
export function firstIdAt(timeMs: number): bigint {
  return BigInt(Math.max(0, Math.floor(timeMs) - DISCORD_EPOCH_MS)) << TIME_SHIFT;
}

/** Takes a Discord id apart. `parseSnowflake(user.id).timestamp` is when the account was made. */
export function parseSnowflake(id: string): SnowflakeParts {
  if (!is64BitSnowflake(id)) throw new TypeError('A Discord id is a 64-bit number in a string.');
  // From the lowest bit upward, an id has 12 bits of increment, 5 of process and 5 of worker.
  const bits = BigInt(id);
  return {
    timestamp: snowflakeTime(id),
    worker: Number((bits >> 17n) & 0x1fn),
    process: Number((bits >> 12n) & 0x1fn),
    increment: Number(bits & 0xfffn),
  };
}

/**
 * The broker partition of a guild. An event without a guild uses the id of its channel or user. This is the formula
 * that Discord uses for shards, with the partition count in place of the shard count.
 */
export function partitionOf(id: string, partitions: number): number {
  return Number((BigInt(id) >> TIME_SHIFT) % BigInt(partitions));
}

/** The shard that holds a guild: https://discord.com/developers/docs/events/gateway#sharding */
export function shardOf(guildId: string, shardCount: number): number {
  if (!isSnowflake(guildId)) throw new TypeError('A guild id is a string of up to 20 digits.');
  if (!Number.isInteger(shardCount) || shardCount < 1) throw new RangeError('A shard count is a whole number from 1.');
  return partitionOf(guildId, shardCount);
}

/**
 * Tells which shards and partitions share guilds. With `g` as the greatest common divisor of the two counts, a guild's
 * shard and its partition leave the same remainder when divided by `g`.
 */
export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
