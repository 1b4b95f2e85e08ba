import { type Collection, MAX_SNOWFLAKE_DIGITS, type SingleResource } from '@shardyard/protocol';

const LEADING_ZEROS = /^0+(?=\d)/;
/** In a key, braces would form a Cluster hash tag. */
const BRACES = /[{}]/;

/** Pads an id for a sorted set. All ids there have score 0 and one length, so text order is also numeric order. */
export const padId = (id: string): string => id.padStart(MAX_SNOWFLAKE_DIGITS, '0');
export const unpadId = (padded: string): string => padded.replace(LEADING_ZEROS, '');

/**
 * The names of the cache's Redis keys, for readers and for the cache service. docs/cache.md lists them. Keys that hold
 * Discord's data have no Cluster hash tag, because the Discord Redis Cache specification (DRC) gives them none.
 */
export class CacheKeys {
  readonly #root: string;
  /** The bot's own user, as JSON. */
  readonly me: string;
  /** The time of the event that `me` came from, in Unix milliseconds. */
  readonly meUpdatedAt: string;
  /** A sorted set of the guilds that the bot is in. */
  readonly guildIds: string;
  /** A sorted set of the guilds that Discord has not sent yet, or that are in an outage. */
  readonly unavailableGuilds: string;
  /** A sorted set of the guilds that were removed because a READY did not list them, scored by that READY's time. */
  readonly unlistedGuilds: string;
  /** The cache service's `Policy`, as JSON. Readers follow it when they store what they fetch. */
  readonly policy: string;
  /** A hash of when each shard last loaded its guilds, and when the cache last lost data. */
  readonly loads: string;

  constructor(prefix: string) {
    if (prefix === '' || BRACES.test(prefix)) {
      throw new RangeError('The cache prefix may not be empty or contain braces. Pass the value of REDIS_PREFIX.');
    }
    this.#root = `${prefix}:v1:`;
    this.me = `${this.#root}me`;
    this.meUpdatedAt = `${this.#root}me-updated-at`;
    this.guildIds = `${this.#root}guild-ids`;
    this.unavailableGuilds = `${this.#root}unavailable-guilds`;
    this.unlistedGuilds = `${this.#root}unlisted-guilds`;
    this.policy = `${this.#root}policy`;
    this.loads = `${this.#root}loads`;
  }

  /** The key of one object, or the hash of a collection. For a collection, `id` is the guild's or channel's id. */
  of(resource: SingleResource | Collection, id: string): string {
    return `${this.#root}${resource}:${id}`;
  }

  /** The latest news of one member, as JSON. It expires when the member has aged. */
  memberNews(guildId: string, userId: string): string {
    return `${this.#root}member-news:${guildId}:${userId}`;
  }

  /** A sorted set of a guild's cached members, for paging. */
  memberIds(guildId: string): string {
    return `${this.#root}member-ids:${guildId}`;
  }

  /** A hash of a guild's channels and threads; see channel-index.ts. */
  channelIndex(guildId: string): string {
    return `${this.#root}guild-channels:${guildId}`;
  }

  /** This key exists for a minute after a member has left, so that a repeated removal is counted only once. */
  departure(guildId: string, userId: string): string {
    return `${this.#root}departures:${guildId}:${userId}`;
  }

  /** A hash of the fetches from Discord that will be stored in `key`. Removing the hash cancels them. */
  fetches(key: string): string {
    return `${this.#root}fetches:{${key}}`;
  }

  /** The ids that are next to be removed from the full hash `key`, oldest first. It is only a shortcut. */
  evictions(key: string): string {
    return `${this.#root}evictions:{${key}}`;
  }

  /** A hash from partition to its highest fencing token. Each Cluster slot has one, and `tag` selects the slot. */
  fences(tag: number): string {
    return `${this.#root}fences:{${tag}}`;
  }

  /** A sorted set of a partition's guilds, scored by when their TTLs were last renewed. */
  renewals(partition: number): string {
    return `${this.#root}renewals:${partition}`;
  }

  /** A hash from guild id to its last load time. It is 0 until the guild loads, or -1 if the bot has just joined it. */
  loadedAt(partition: number): string {
    return `${this.#root}loaded-at:${partition}`;
  }

  /** Records how far a partition has been written. If it is missing or out of date, Redis has lost data. */
  progress(partition: number): string {
    return `${this.#root}progress:${partition}`;
  }
}
