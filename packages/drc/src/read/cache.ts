import type { Collection, SingleResource } from '@shardyard/protocol';
import type { Cluster, Redis } from 'ioredis';
import { type IndexEntry, isActiveThread } from '../channel-index.ts';
import { CacheKeys, padId } from '../keys.ts';
import type * as Cached from '../types.ts';
import { Fetcher, type RestFallback } from './fetcher.ts';
import { type PermissionReader, permissionReader } from './permissions.ts';
import { byId, checkId, type LookupHook, type PageOptions, present, Source } from './source.ts';

export interface CacheOptions {
  /** The services' REDIS_PREFIX. Default `shardyard`. */
  readonly prefix?: string;
  /** Lets `fetch` ask Discord for what the cache lacks. */
  readonly rest?: RestFallback;
  /** Hears of every read, for metrics. */
  readonly onLookup?: LookupHook;
  /** Decides whether a member's timeout has ended. Default `Date`. */
  readonly clock?: { now(): number };
}

export interface SingleReader<Value> {
  get(id: string): Promise<Value | undefined>;
  /** In the order asked, with undefined for each miss. */
  getMany(ids: readonly string[]): Promise<(Value | undefined)[]>;
  /** Asks Discord on a miss. Undefined means that Discord has none either. */
  fetch(id: string): Promise<Value | undefined>;
}

/** The owner is the guild, or for messages the channel. */
export interface CollectionReader<Value> {
  get(ownerId: string, id: string): Promise<Value | undefined>;
  /** In the order asked, with undefined for each miss. */
  getMany(ownerId: string, ids: readonly string[]): Promise<(Value | undefined)[]>;
  /** By id, so the oldest comes first. */
  list(ownerId: string): Promise<Value[]>;
  /** How many are cached. */
  count(ownerId: string): Promise<number>;
}

export interface Cache {
  readonly guilds: SingleReader<Cached.CachedGuild> & {
    /** A page of the guilds that the bot is in, unavailable ones included. */
    ids(page?: PageOptions): Promise<string[]>;
    count(): Promise<number>;
    /** A page of the guilds that are still loading or in an outage. */
    unavailableIds(page?: PageOptions): Promise<string[]>;
    isUnavailable(id: string): Promise<boolean>;
  };
  readonly channels: SingleReader<Cached.CachedChannel> & {
    /** A guild's channels, without threads. */
    list(guildId: string): Promise<Cached.CachedChannel[]>;
    /** A guild's active threads. */
    threads(guildId: string): Promise<Cached.CachedThread[]>;
  };
  readonly users: SingleReader<Cached.CachedUser>;
  readonly roles: CollectionReader<Cached.CachedRole> & {
    fetch(guildId: string, id: string): Promise<Cached.CachedRole | undefined>;
  };
  readonly members: Omit<CollectionReader<Cached.CachedMember>, 'list'> & {
    fetch(guildId: string, userId: string): Promise<Cached.CachedMember | undefined>;
    /** By user id. The page after the last is empty. */
    page(guildId: string, page?: PageOptions): Promise<Cached.CachedMember[]>;
  };
  readonly messages: CollectionReader<Cached.CachedMessage>;
  /** By user id. Those who are offline have none. */
  readonly presences: CollectionReader<Cached.CachedPresence>;
  /** By user id. */
  readonly voiceStates: CollectionReader<Cached.CachedVoiceState>;
  readonly emojis: CollectionReader<Cached.CachedEmoji>;
  readonly stickers: CollectionReader<Cached.CachedSticker>;
  readonly stageInstances: CollectionReader<Cached.CachedStageInstance>;
  readonly scheduledEvents: CollectionReader<Cached.CachedScheduledEvent>;
  readonly permissions: PermissionReader;
  /** The bot's own user. */
  me(): Promise<Cached.CachedUser | undefined>;
}

function singleReader<Value>(source: Source, fetcher: Fetcher, resource: SingleResource): SingleReader<Value> {
  const get = async (id: string): Promise<Value | undefined> => (await source.singles<Value>(resource, [id]))[0];
  return {
    get,
    getMany: (ids) => source.singles(resource, ids),
    fetch: async (id) => (await get(id)) ?? ((await fetcher.single(resource, id)) as Value | undefined),
  };
}

function collectionReader<Value>(source: Source, collection: Collection): CollectionReader<Value> {
  return {
    get: async (ownerId, id) => (await source.fields<Value>(collection, ownerId, [id]))[0],
    getMany: (ownerId, ids) => source.fields(collection, ownerId, ids),
    list: (ownerId) => source.all(collection, ownerId),
    count: async (ownerId) => source.redis.hlen(source.keys.of(collection, checkId(ownerId))),
  };
}

function memberReader(source: Source, fetcher: Fetcher): Cache['members'] {
  const { redis, keys } = source;
  // Discord sends no member updates when a role is deleted, and rewriting a large guild's members would stall it.
  async function getMany(guildId: string, ids: readonly string[]): Promise<(Cached.CachedMember | undefined)[]> {
    const members = await source.fields<Cached.CachedMember>('members', guildId, ids);
    if (!members.some((member) => member?.roles.length)) return members;
    const existing = new Set(await redis.hkeys(keys.of('roles', guildId)));
    if (!existing.has(guildId)) return members;
    return members.map((member) => member && { ...member, roles: member.roles.filter((id) => existing.has(id)) });
  }
  const get: Cache['members']['get'] = async (guildId, userId) => (await getMany(guildId, [userId]))[0];
  return {
    get,
    getMany,
    count: collectionReader(source, 'members').count,
    fetch: async (guildId, userId) =>
      (await get(guildId, userId)) ?? ((await fetcher.member(guildId, userId)) as Cached.CachedMember | undefined),
    async page(guildId, { after, limit } = {}) {
      const order = keys.memberIds(checkId(guildId));
      while (true) {
        const ids = await source.idPage(order, { after, limit });
        const members = present(await getMany(guildId, ids));
        // An empty page means the end, so one whose members have just left is passed over.
        if (members.length > 0 || ids.length === 0) return members;
        after = ids.at(-1);
      }
    },
  };
}

/** Reads the cache through an ioredis connection, which stays the caller's to close. */
export function createCache(redis: Redis | Cluster, options: CacheOptions = {}): Cache {
  const { prefix = 'shardyard', clock = Date } = options;
  const keys = new CacheKeys(prefix);
  const source = new Source(redis, keys, options.onLookup);
  const fetcher = new Fetcher(source, options.rest);
  const roles = collectionReader<Cached.CachedRole>(source, 'roles');

  async function channelsOf<Value>(guildId: string, isWanted: (entry: IndexEntry) => boolean): Promise<Value[]> {
    const index = Object.entries(await redis.hgetall(keys.channelIndex(checkId(guildId))));
    const ids = index.sort(byId).flatMap(([id, entry]) => (isWanted(entry) ? id : []));
    return present(await source.singles<Value>('channels', ids));
  }

  return {
    guilds: {
      ...singleReader(source, fetcher, 'guilds'),
      ids: (page) => source.idPage(keys.guildIds, page),
      count: () => redis.zcard(keys.guildIds),
      unavailableIds: (page) => source.idPage(keys.unavailableGuilds, page),
      isUnavailable: async (id) => (await redis.zscore(keys.unavailableGuilds, padId(checkId(id)))) !== null,
    },
    channels: {
      ...singleReader(source, fetcher, 'channels'),
      list: (guildId) => channelsOf(guildId, (entry) => entry === ''),
      threads: (guildId) => channelsOf(guildId, isActiveThread),
    },
    users: singleReader(source, fetcher, 'users'),
    roles: {
      ...roles,
      fetch: async (guildId, id) =>
        (await roles.get(guildId, id)) ?? ((await fetcher.role(guildId, id)) as Cached.CachedRole | undefined),
    },
    members: memberReader(source, fetcher),
    messages: collectionReader(source, 'messages'),
    presences: collectionReader(source, 'presences'),
    voiceStates: collectionReader(source, 'voice-states'),
    emojis: collectionReader(source, 'emojis'),
    stickers: collectionReader(source, 'stickers'),
    stageInstances: collectionReader(source, 'stage-instances'),
    scheduledEvents: collectionReader(source, 'scheduled-events'),
    permissions: permissionReader(source, () => clock.now()),
    me: () => source.me(),
  };
}
