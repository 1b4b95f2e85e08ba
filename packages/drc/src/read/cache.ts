import type { Collection, SingleResource } from '@shardyard/protocol';
import type { Cluster, Redis } from 'ioredis';
import { CacheKeys, padId } from '../cache-keys.ts';
import { type IndexEntry, isActiveThread, NON_THREAD_ENTRY } from '../channel-index.ts';
import type * as Cached from '../types.ts';
import { CurrentMembers } from './current-members.ts';
import { type MemberEvent, membersIn } from './event-members.ts';
import { Fetcher, type RestFallback } from './fetcher.ts';
import { createHierarchyReader, type HierarchyReader } from './hierarchy-reader.ts';
import { byId, checkId, JsonReader, type LookupHook, type PageOptions, withoutMisses } from './json-reader.ts';
import { createPermissionReader, type PermissionReader } from './permission-reader.ts';

export interface CacheOptions {
  /** The services' REDIS_PREFIX. Default `shardyard`. */
  readonly prefix?: string;
  /** Lets `fetch` ask Discord for an object that is not cached. */
  readonly rest?: RestFallback;
  /** Called after every read with its hits and misses, for metrics. */
  readonly onLookup?: LookupHook;
  /** The clock that is used to tell whether a member's timeout has ended. Default `Date`. */
  readonly clock?: { now(): number };
}

/** Reads objects that are identified by their own id alone. */
export interface SingleReader<Value> {
  get(id: string): Promise<Value | undefined>;
  /** Returns the objects in the order of `ids`, with undefined for each miss. */
  getMany(ids: readonly string[]): Promise<(Value | undefined)[]>;
  /** Asks Discord on a miss. Returns undefined if Discord does not have the object either. */
  fetch(id: string): Promise<Value | undefined>;
}

/** Reads objects that belong to an owner. The owner is a guild, except for messages, where it is a channel. */
export interface CollectionReader<Value> {
  get(ownerId: string, id: string): Promise<Value | undefined>;
  /** Returns the objects in the order of `ids`, with undefined for each miss. */
  getMany(ownerId: string, ids: readonly string[]): Promise<(Value | undefined)[]>;
  /** Returns all cached objects in the order of their ids, so the oldest comes first. */
  list(ownerId: string): Promise<Value[]>;
  /** Returns how many of the owner's objects are cached. */
  count(ownerId: string): Promise<number>;
}

/** Reads what the cache service has stored. Handlers get one as `cache`; other programs call `createCache`. */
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
    /** A page of members, in the order of their user ids. An empty page means that there are no more. */
    page(guildId: string, page?: PageOptions): Promise<Cached.CachedMember[]>;
  };
  readonly messages: CollectionReader<Cached.CachedMessage>;
  /** A presence's id is its user's id. Users who are offline have no presence. */
  readonly presences: CollectionReader<Cached.CachedPresence>;
  /** A voice state's id is its user's id. */
  readonly voiceStates: CollectionReader<Cached.CachedVoiceState>;
  readonly emojis: CollectionReader<Cached.CachedEmoji>;
  readonly stickers: CollectionReader<Cached.CachedSticker>;
  readonly stageInstances: CollectionReader<Cached.CachedStageInstance>;
  readonly scheduledEvents: CollectionReader<Cached.CachedScheduledEvent>;
  readonly permissions: PermissionReader & HierarchyReader;
  /** The bot's own user. */
  me(): Promise<Cached.CachedUser | undefined>;
}

function createSingleReader<Value>(
  reader: JsonReader,
  fetcher: Fetcher,
  resource: SingleResource,
): SingleReader<Value> {
  const get = async (id: string): Promise<Value | undefined> => (await reader.singles<Value>(resource, [id]))[0];
  return {
    get,
    getMany: (ids) => reader.singles(resource, ids),
    fetch: async (id) => (await get(id)) ?? ((await fetcher.single(resource, id)) as Value | undefined),
  };
}

function createCollectionReader<Value>(reader: JsonReader, collection: Collection): CollectionReader<Value> {
  return {
    get: async (ownerId, id) => (await reader.fields<Value>(collection, ownerId, [id]))[0],
    getMany: (ownerId, ids) => reader.fields(collection, ownerId, ids),
    list: (ownerId) => reader.all(collection, ownerId),
    count: async (ownerId) => reader.redis.hlen(reader.keys.of(collection, checkId(ownerId))),
  };
}

function createMemberReader(reader: JsonReader, fetcher: Fetcher, current: CurrentMembers): Cache['members'] {
  const { redis, keys } = reader;
  // A stored member may still list a deleted role. Discord sends no member updates when a role is deleted, and
  // rewriting a large guild's members would block Redis. So deleted roles are filtered out here, when members are read.
  async function getMany(guildId: string, ids: readonly string[]): Promise<(Cached.CachedMember | undefined)[]> {
    const members = await current.getMany(guildId, ids);
    if (!members.some((member) => member?.roles.length)) return members;
    const existingRoleIds = new Set(await redis.hkeys(keys.of('roles', guildId)));
    // The @everyone role has the guild's id. If it is missing, the roles are not cached, so nothing is filtered.
    if (!existingRoleIds.has(guildId)) return members;
    return members.map(
      (member) => member && { ...member, roles: member.roles.filter((id) => existingRoleIds.has(id)) },
    );
  }
  const get: Cache['members']['get'] = async (guildId, userId) => (await getMany(guildId, [userId]))[0];
  return {
    get,
    getMany,
    count: createCollectionReader(reader, 'members').count,
    fetch: async (guildId, userId) =>
      (await get(guildId, userId)) ??
      ((await current.refresh(guildId, userId, () => fetcher.member(guildId, userId))) as
        | Cached.CachedMember
        | undefined),
    async page(guildId, { after, limit } = {}) {
      const memberIdsKey = keys.memberIds(checkId(guildId));
      while (true) {
        const ids = await reader.idPage(memberIdsKey, { after, limit });
        const members = withoutMisses(await getMany(guildId, ids));
        // Callers take an empty page as the end. So if all members of this page have left or aged, read the next page.
        if (members.length > 0 || ids.length === 0) return members;
        after = ids.at(-1);
      }
    },
  };
}

/** Creates a reader of the cache on an ioredis connection. The caller is responsible for closing the connection. */
export function createCache(redis: Redis | Cluster, options: CacheOptions = {}): Cache {
  return createEventCaches(redis, options).cache;
}

/** The cache for a program that also receives events. */
export interface EventCaches {
  readonly cache: Cache;
  /** The cache for one event's handlers. It also knows the members that the event carries. */
  forEvent(event: MemberEvent): Cache;
  /** Stores an interaction's members for all readers. The cache service does not read interactions. */
  saveMembers(event: MemberEvent): Promise<void>;
}

export function createEventCaches(redis: Redis | Cluster, options: CacheOptions = {}): EventCaches {
  const { prefix = 'shardyard', clock = Date } = options;
  const keys = new CacheKeys(prefix);
  const reader = new JsonReader(redis, keys, options.onLookup);
  const fetcher = new Fetcher(reader, options.rest);
  const roles = createCollectionReader<Cached.CachedRole>(reader, 'roles');

  async function channelsOf<Value>(guildId: string, isWanted: (entry: IndexEntry) => boolean): Promise<Value[]> {
    const index = Object.entries(await redis.hgetall(keys.channelIndex(checkId(guildId))));
    const ids = index.sort(byId).flatMap(([id, entry]) => (isWanted(entry) ? id : []));
    return withoutMisses(await reader.singles<Value>('channels', ids));
  }

  const now = (): number => clock.now();
  const currentMembers = new CurrentMembers(reader, now);
  const readersOf = (current: CurrentMembers): Pick<Cache, 'members' | 'permissions'> => ({
    members: createMemberReader(reader, fetcher, current),
    permissions: { ...createPermissionReader(reader, current, now), ...createHierarchyReader(reader, current) },
  });

  const cache: Cache = {
    ...readersOf(currentMembers),
    guilds: {
      ...createSingleReader(reader, fetcher, 'guilds'),
      ids: (page) => reader.idPage(keys.guildIds, page),
      count: () => redis.zcard(keys.guildIds),
      unavailableIds: (page) => reader.idPage(keys.unavailableGuilds, page),
      isUnavailable: async (id) => (await redis.zscore(keys.unavailableGuilds, padId(checkId(id)))) !== null,
    },
    channels: {
      ...createSingleReader(reader, fetcher, 'channels'),
      list: (guildId) => channelsOf(guildId, (entry) => entry === NON_THREAD_ENTRY),
      threads: (guildId) => channelsOf(guildId, isActiveThread),
    },
    users: createSingleReader(reader, fetcher, 'users'),
    roles: {
      ...roles,
      fetch: async (guildId, id) =>
        (await roles.get(guildId, id)) ?? ((await fetcher.role(guildId, id)) as Cached.CachedRole | undefined),
    },
    messages: createCollectionReader(reader, 'messages'),
    presences: createCollectionReader(reader, 'presences'),
    voiceStates: createCollectionReader(reader, 'voice-states'),
    emojis: createCollectionReader(reader, 'emojis'),
    stickers: createCollectionReader(reader, 'stickers'),
    stageInstances: createCollectionReader(reader, 'stage-instances'),
    scheduledEvents: createCollectionReader(reader, 'scheduled-events'),
    me: () => reader.me(),
  };
  return {
    cache,
    forEvent: (event) => ({ ...cache, ...readersOf(new CurrentMembers(reader, now, event)) }),
    saveMembers: (event) => currentMembers.save(membersIn(event), event.timeMs),
  };
}
