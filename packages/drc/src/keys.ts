import { type Collection, MAX_SNOWFLAKE_DIGITS, type SingleResource } from '@shardyard/protocol';

/** Sorted sets hold ids at score 0 and of one length, so that their order as text is their order as numbers. */
export const padId = (id: string): string => id.padStart(MAX_SNOWFLAKE_DIGITS, '0');
export const unpadId = (padded: string): string => padded.replace(/^0+(?=\d)/, '');

/** Names of the cache's keys. No data key has a hash tag, as DRC's layout has none. */
export class CacheKeys {
  readonly #root: string;
  readonly me: string;
  /** A sorted set of the guilds that the bot is in. */
  readonly guildIds: string;
  /** A sorted set of those that Discord has not delivered, or has lost to an outage. */
  readonly unavailableGuilds: string;
  /** The policy of the cache service, for readers that store what they fetch. */
  readonly policy: string;
  /** A hash of when each shard last loaded its guilds, and when the cache last lost data. */
  readonly loads: string;

  constructor(prefix: string) {
    if (prefix === '' || /[{}]/.test(prefix)) {
      throw new RangeError('The cache prefix may not be empty or hold braces. Pass the value of REDIS_PREFIX.');
    }
    this.#root = `${prefix}:v1:`;
    this.me = `${this.#root}me`;
    this.guildIds = `${this.#root}guild-ids`;
    this.unavailableGuilds = `${this.#root}unavailable-guilds`;
    this.policy = `${this.#root}policy`;
    this.loads = `${this.#root}loads`;
  }

  of(resource: SingleResource | Collection, id: string): string {
    return `${this.#root}${resource}:${id}`;
  }

  /** A sorted set of a guild's cached members, for paging. */
  memberIds(guildId: string): string {
    return `${this.#root}member-ids:${guildId}`;
  }

  /** A hash of a guild's channels and threads; see channel-index.ts. */
  channelIndex(guildId: string): string {
    return `${this.#root}guild-channels:${guildId}`;
  }

  /** Exists for a minute after a member has left. */
  departure(guildId: string, userId: string): string {
    return `${this.#root}departures:${guildId}:${userId}`;
  }

  /** A hash of the fetches under way for a key, in that key's slot. A delete removes it, which voids them. */
  fetches(key: string): string {
    return `${this.#root}fetches:{${key}}`;
  }

  /** A hash of each partition's fencing token, for the slot of the tag. */
  fences(tag: number): string {
    return `${this.#root}fences:{${tag}}`;
  }

  /** A sorted set of a partition's guilds, by when their TTLs were last renewed. */
  renewals(partition: number): string {
    return `${this.#root}renewals:${partition}`;
  }

  /** A hash of a partition's guilds to when each was last loaded: 0 for not yet, -1 if it is also a new join. */
  loadedAt(partition: number): string {
    return `${this.#root}loaded-at:${partition}`;
  }

  /** How far a partition has written. If it is missing or behind, Redis has lost data. */
  progress(partition: number): string {
    return `${this.#root}progress:${partition}`;
  }
}
