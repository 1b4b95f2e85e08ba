import { type Cache, CacheKeys, createCache, isArchivedThread, type Json, type Policy, padId } from '@shardyard/drc';
import { type Collection, shardOf } from '@shardyard/protocol';
import { coalesceWrites, inChunks, type RedisClient } from '@shardyard/redis';
import type { BotShard } from '../bot-shard.ts';
import { idOf, withRequiredFields } from '../payloads.ts';

/** The lists of a guild that GUILD_CREATE holds. `channels` includes the threads. */
export const GUILD_LISTS = [
  'channels',
  'roles',
  'emojis',
  'stickers',
  'voice-states',
  'stage-instances',
  'scheduled-events',
  'members',
] as const;

export type GuildList = (typeof GUILD_LISTS)[number];

/** A guild and its lists, each by id. `guild` is undefined if Discord has not sent the guild yet. */
export interface GuildContents {
  guild: Json | undefined;
  readonly lists: Record<GuildList, Map<string, Json>>;
}

/** If the cache has no more members of a guild than this, they are all sent with the guild. */
const MAX_MEMBERS_WITH_GUILD = 1_000;
/** One command asks for at most this many values, so that it does not block Redis. */
const MAX_VALUES_PER_COMMAND = 1_000;

export const emptyLists = <Value>(): Record<GuildList, Map<string, Value>> =>
  Object.fromEntries(GUILD_LISTS.map((list) => [list, new Map()])) as Record<GuildList, Map<string, Value>>;

/** Reads the present state of guilds from the cache. */
export class GuildReader {
  readonly #redis: RedisClient;
  readonly #keys: CacheKeys;
  readonly #cache: Cache;

  constructor(redis: RedisClient, prefix: string) {
    this.#redis = redis;
    this.#keys = new CacheKeys(prefix);
    this.#cache = createCache(redis, { prefix });
  }

  /** Undefined until the gateway has connected and the cache service has stored its READY. */
  async botUser(): Promise<Json | undefined> {
    return (await this.#cache.me()) as Json | undefined;
  }

  /** Undefined until a cache service has run. */
  async policy(): Promise<Policy | undefined> {
    const json = await this.#redis.get(this.#keys.policy);
    return json === null ? undefined : (JSON.parse(json) as Policy);
  }

  async guildIds(shard: BotShard): Promise<string[]> {
    const guildIds: string[] = [];
    let page = await this.#cache.guilds.ids();
    while (page.length > 0) {
      guildIds.push(...page.filter((id) => shardOf(id, shard.count) === shard.id));
      page = await this.#cache.guilds.ids({ after: page.at(-1) });
    }
    return guildIds;
  }

  async hasGuild(guildId: string): Promise<boolean> {
    return (await this.#redis.zscore(this.#keys.guildIds, padId(guildId))) !== null;
  }

  /**
   * Returns the guilds that the bot has left since that time while the gateway had no session, and has not joined again.
   * Discord sends no GUILD_DELETE for them.
   */
  async unlistedGuildIds(shard: BotShard, sinceMs: number): Promise<string[]> {
    const all = await this.#redis.zrangebyscore(this.#keys.unlistedGuilds, sinceMs, '+inf');
    const guildIds = all.filter((id) => shardOf(id, shard.count) === shard.id);
    const isCached = await Promise.all(guildIds.map((id) => this.hasGuild(id)));
    return guildIds.filter((_, index) => !isCached[index]);
  }

  /** For each shard of the gateway service that has sent its READY: its shard count, and the time of the READY. */
  async shardLoads(): Promise<{ shardCount: number; atMs: number }[]> {
    // A shard's field is "<shard>/<shard count>".
    const fields = Object.entries(await this.#redis.hgetall(this.#keys.loads)).filter(([name]) => name.includes('/'));
    return fields.map(([name, atMs]) => ({ shardCount: Number(name.split('/')[1]), atMs: Number(atMs) }));
  }

  /** The members are the bot itself and those in voice channels, or with `wantsMembers` all of a small guild. */
  async read(guildId: string, botUserId: string, wantsMembers: boolean): Promise<GuildContents> {
    const redis = this.#redis;
    const lists = emptyLists<Json>();
    const fill = (list: GuildList, items: readonly (object | undefined)[]): void => {
      for (const item of items as (Json | undefined)[]) if (item) lists[list].set(idOf(list, item), item);
    };
    const smallLists = GUILD_LISTS.filter((list) => list !== 'channels' && list !== 'members');
    coalesceWrites(redis);
    const [guildJson, channelIndex, cachedMemberCount] = await Promise.all([
      redis.get(this.#keys.of('guilds', guildId)),
      redis.hgetall(this.#keys.channelIndex(guildId)),
      wantsMembers ? redis.hlen(this.#keys.of('members', guildId)) : Number.POSITIVE_INFINITY,
      ...smallLists.map(async (list) => fill(list, await this.#readAll(list, guildId))),
    ]);
    const channelIds = Object.entries(channelIndex).flatMap(([id, entry]) => (isArchivedThread(entry) ? [] : id));
    coalesceWrites(redis);
    const [channels, members] = await Promise.all([
      this.#cache.channels.getMany(channelIds),
      cachedMemberCount <= MAX_MEMBERS_WITH_GUILD
        ? this.#readAll('members', guildId)
        : this.readSome('members', guildId, [botUserId, ...lists['voice-states'].keys()]),
    ]);
    fill('channels', channels);
    fill('members', members);
    return { guild: guildJson === null ? undefined : (JSON.parse(guildJson) as Json), lists };
  }

  /** Returns the members or presences of these users. Those that are not cached are left out. */
  async readSome(collection: 'members' | 'presences', guildId: string, userIds: readonly string[]): Promise<Json[]> {
    const found: Json[] = [];
    for (const ids of inChunks(userIds, MAX_VALUES_PER_COMMAND)) {
      const texts = await this.#redis.hmget(this.#keys.of(collection, guildId), ...ids);
      for (const text of texts) if (text !== null) found.push(JSON.parse(text) as Json);
    }
    return found;
  }

  /** Returns all members of the guild, or undefined if the cache does not have them all. */
  async readAllMembers(guildId: string): Promise<Json[] | undefined> {
    const { guilds, members } = this.#cache;
    const [guild, cachedCount] = await Promise.all([guilds.get(guildId), members.count(guildId)]);
    // More members than the guild has means that the cache has missed a leave.
    if (cachedCount !== guild?.member_count) return undefined;
    const all: object[] = [];
    let page = await members.page(guildId);
    while (page.length > 0) {
      all.push(...page);
      page = await members.page(guildId, { after: page.at(-1)?.user.id });
    }
    // The pages leave out members who have aged.
    if (all.length < cachedCount) return undefined;
    return (all as Json[]).map(withRequiredFields);
  }

  async #readAll(collection: Collection, guildId: string): Promise<Json[]> {
    const texts = await this.#redis.hvals(this.#keys.of(collection, guildId));
    return texts.map((text) => JSON.parse(text) as Json);
  }
}
