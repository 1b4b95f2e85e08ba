import type { Clock } from '../clock.ts';

const EPOCH_MS = 1_420_070_400_000;
/** The date that time 0 stands for, when a test clock starts near zero. */
const TEST_CALENDAR_MS = Date.UTC(2026, 0, 1);
const FIRST_GUILD_MS = 60_000_000_000;
/** The time between the ids of consecutive guilds. It is prime, so guilds spread evenly over shards and partitions. */
const GUILD_STRIDE_MS = 100_003;
const FIRST_USER_MS = 40_000_000_000;
const USER_STRIDE_MS = 1009;
const UNSTORED_BIT = 1 << 21;

const snowflake = (sinceEpochMs: number, low: number): string => String((BigInt(sinceEpochMs) << 22n) | BigInt(low));

export const isSnowflake = (value: unknown): value is string => typeof value === 'string' && /^\d{1,20}$/.test(value);
export const timePart = (id: string): number => Number(BigInt(id) >> 22n);
export const createdAt = (id: string): number => timePart(id) + EPOCH_MS;

/**
 * The id of a seeded guild (slot 0) or of an object in it. The id is computed from the index, so a large world needs no
 * table of ids.
 */
export const seededId = (guildIndex: number, slot = 0): string =>
  snowflake(FIRST_GUILD_MS + guildIndex * GUILD_STRIDE_MS, slot);
export const seededUserId = (index: number): string => snowflake(FIRST_USER_MS + index * USER_STRIDE_MS, 7);
export const botId = (index: number): string => snowflake(250_000_000_000 + index * 1000, 42);

function indexIn(id: string, firstMs: number, strideMs: number): number | undefined {
  const index = isSnowflake(id) ? (timePart(id) - firstMs) / strideMs : -1;
  return Number.isInteger(index) && index >= 0 ? index : undefined;
}

/** The index of the guild that a seeded id, of any slot, belongs to. */
export const seededGuildIndex = (id: string): number | undefined => indexIn(id, FIRST_GUILD_MS, GUILD_STRIDE_MS);

export function seededUserIndex(id: string): number | undefined {
  const index = indexIn(id, FIRST_USER_MS, USER_STRIDE_MS);
  return index !== undefined && seededUserId(index) === id ? index : undefined;
}

/** True for the id of a message from generated traffic. The world does not store those messages. */
export const isUnstored = (id: string): boolean => (BigInt(id) & BigInt(UNSTORED_BIT)) !== 0n;

/**
 * Generates ids and timestamps from the simulator's clock. The simulator shares no code with the services that it
 * tests, so it has its own snowflake code.
 * @see https://discord.com/developers/docs/reference#snowflakes
 */
export class Snowflakes {
  readonly #clock: Clock;
  readonly #calendarOffset: number;
  #counter = 0;
  #cachedTimestampMs = 0;
  #cachedTimestamp = '';

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#calendarOffset = clock.now() < EPOCH_MS ? TEST_CALENDAR_MS : 0;
  }

  unixMs(): number {
    return Math.floor(this.#clock.now() + this.#calendarOffset);
  }

  timestamp(): string {
    const now = this.unixMs();
    if (now !== this.#cachedTimestampMs) this.#cachedTimestamp = discordTime(now);
    this.#cachedTimestampMs = now;
    return this.#cachedTimestamp;
  }

  next(ageMs = 0): string {
    return snowflake(this.unixMs() - ageMs - EPOCH_MS, this.#counter++ % UNSTORED_BIT);
  }

  nextUnstored(): string {
    return snowflake(this.unixMs() - EPOCH_MS, UNSTORED_BIT + (this.#counter++ % UNSTORED_BIT));
  }
}

/** Formats a time as Discord does: ISO 8601 with microseconds and a `+00:00` offset. */
export function discordTime(unixMs: number): string {
  return new Date(unixMs).toISOString().replace('Z', '000+00:00');
}
