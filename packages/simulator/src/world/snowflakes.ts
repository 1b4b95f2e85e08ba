// Makes Discord ids (snowflakes). A "seeded" guild or user is one that the simulator generates from its seed. Its id is
// computed from its index, and the index can be computed back from the id.
import type { Clock } from '../clock.ts';

const EPOCH_MS = 1_420_070_400_000;
/** The date that time 0 stands for, when a test clock starts near zero. */
const TEST_CALENDAR_MS = Date.UTC(2026, 0, 1);
const FIRST_GUILD_MS = 60_000_000_000;
/** The time between the ids of consecutive guilds. It is prime, so guilds spread evenly over shards and partitions. */
const GUILD_STRIDE_MS = 100_003;
const FIRST_USER_MS = 40_000_000_000;
const USER_STRIDE_MS = 1009;
const FIRST_BOT_MS = 250_000_000_000;
const BOT_STRIDE_MS = 1000;
/** The low bits of user ids and bot ids. The values have no meaning. */
const USER_LOW_BITS = 7;
const BOT_LOW_BITS = 42;
/** This bit is set in the id of a message that the world does not store. */
const UNSTORED_BIT = 1 << 21;

const snowflake = (sinceEpochMs: number, lowBits: number): string =>
  String((BigInt(sinceEpochMs) << 22n) | BigInt(lowBits));

export const isSnowflake = (value: unknown): value is string => typeof value === 'string' && /^\d{1,20}$/.test(value);
export const timePart = (id: string): number => Number(BigInt(id) >> 22n);
export const createdAt = (id: string): number => timePart(id) + EPOCH_MS;

/**
 * The id of a seeded guild, or of an object in that guild. `objectNumber` becomes the id's low bits, and is 0 for the
 * guild itself. Ids are computed, so a large world needs no table of ids.
 */
export const seededId = (guildIndex: number, objectNumber = 0): string =>
  snowflake(FIRST_GUILD_MS + guildIndex * GUILD_STRIDE_MS, objectNumber);
export const seededUserId = (index: number): string => snowflake(FIRST_USER_MS + index * USER_STRIDE_MS, USER_LOW_BITS);
export const botId = (index: number): string => snowflake(FIRST_BOT_MS + index * BOT_STRIDE_MS, BOT_LOW_BITS);

function indexIn(id: string, firstMs: number, strideMs: number): number | undefined {
  const index = isSnowflake(id) ? (timePart(id) - firstMs) / strideMs : -1;
  return Number.isInteger(index) && index >= 0 ? index : undefined;
}

/** The index of a seeded guild, from its own id or from the id of a seeded object in the guild. */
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
