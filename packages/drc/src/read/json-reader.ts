import { type CacheResource, type Collection, isSnowflake, type SingleResource } from '@shardyard/protocol';
import { inChunks } from '@shardyard/redis';
import type { Cluster, Redis } from 'ioredis';
import { type CacheKeys, padId, unpadId } from '../cache-keys.ts';

/** Receives the number of hits and misses of one read. */
export type LookupHook = (resource: CacheResource, hits: number, misses: number) => void;

export interface PageOptions {
  /** The last id of the previous page. */
  readonly after?: string;
  /** How many items to return, from 1 to 1,000. Default 1,000. */
  readonly limit?: number;
}

/** One command asks for at most this many items, so that no read blocks Redis for long. */
const MAX_PAGE_SIZE = 1_000;

/** Returns the id, or throws if it is not one. Ids become parts of keys and of REST paths, so each must be checked. */
export function checkId(id: string): string {
  if (isSnowflake(id)) return id;
  throw new TypeError(`A Discord id is a string of 1 to 20 digits, but the cache was given another ${typeof id}.`);
}

/** Sorts `[id, value]` pairs by id, in numeric order. */
export const byId = ([a]: readonly [string, unknown], [b]: readonly [string, unknown]): number =>
  a.length - b.length || (a < b ? -1 : 1);

/**
 * Reads and parses the cache's JSON for the readers in cache.ts. It uses no scripts, and on a Cluster each command
 * names only one key, so it works with any ioredis connection.
 */
export class JsonReader {
  readonly redis: Redis | Cluster;
  readonly keys: CacheKeys;
  readonly #onLookup: LookupHook | undefined;

  constructor(redis: Redis | Cluster, keys: CacheKeys, onLookup?: LookupHook) {
    this.redis = redis;
    this.keys = keys;
    this.#onLookup = onLookup;
  }

  async me<Value>(): Promise<Value | undefined> {
    return this.#parseAndCount<Value>('me', [await this.redis.get(this.keys.me)])[0];
  }

  /** Reads objects that each have a key of their own. A miss gives undefined. */
  async singles<Value>(resource: SingleResource, ids: readonly string[]): Promise<(Value | undefined)[]> {
    const keys = ids.map((id) => this.keys.of(resource, checkId(id)));
    return this.#parseAndCount(resource, await this.texts(keys));
  }

  /** Reads string keys, without counting hits and misses. */
  texts(keys: string[]): Promise<(string | null)[]> {
    const { redis } = this;
    const read = (page: string[]): Promise<(string | null)[]> =>
      redis.isCluster ? Promise.all(page.map((key) => redis.get(key))) : redis.mget(page);
    return readInPages(keys, read);
  }

  /** Reads some of the objects in a collection's hash. A miss gives undefined. */
  async fields<Value>(collection: Collection, ownerId: string, ids: readonly string[]): Promise<(Value | undefined)[]> {
    const key = this.keys.of(collection, checkId(ownerId));
    return this.#parseAndCount(
      collection,
      await readInPages(ids.map(checkId), (page) => this.redis.hmget(key, ...page)),
    );
  }

  /** Reads a whole collection, in the order of its ids. */
  async all<Value>(collection: Collection, ownerId: string): Promise<Value[]> {
    const ids = await this.redis.hkeys(this.keys.of(collection, checkId(ownerId)));
    // An empty collection counts as one miss.
    if (ids.length === 0) this.#onLookup?.(collection, 0, 1);
    const sortedIds = ids.map(padId).sort().map(unpadId);
    return withoutMisses(await this.fields<Value>(collection, ownerId, sortedIds));
  }

  /** Reads one page of a sorted set of padded ids. */
  async idPage(key: string, { after, limit = MAX_PAGE_SIZE }: PageOptions = {}): Promise<string[]> {
    if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE_SIZE) {
      throw new RangeError(`A page holds 1 to ${MAX_PAGE_SIZE} items. Pass the last id as "after" to get the next.`);
    }
    // For ZRANGEBYLEX, '-' is the start of the set, '+' is its end, and '(' excludes the id that follows.
    const from = after === undefined ? '-' : `(${padId(checkId(after))}`;
    return (await this.redis.zrangebylex(key, from, '+', 'LIMIT', 0, limit)).map(unpadId);
  }

  #parseAndCount<Value>(resource: CacheResource, texts: readonly (string | null)[]): (Value | undefined)[] {
    const values = texts.map((text) => (text === null ? undefined : (JSON.parse(text) as Value)));
    const misses = texts.filter((text) => text === null).length;
    if (texts.length > 0) this.#onLookup?.(resource, texts.length - misses, misses);
    return values;
  }
}

export const withoutMisses = <Value>(values: readonly (Value | undefined)[]): Value[] =>
  values.filter((value) => value !== undefined);

async function readInPages<Item>(names: string[], read: (page: string[]) => Promise<Item[]>): Promise<Item[]> {
  const items: Item[] = [];
  for (const page of inChunks(names, MAX_PAGE_SIZE)) items.push(...(await read(page)));
  return items;
}
