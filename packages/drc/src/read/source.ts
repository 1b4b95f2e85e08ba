import { type CacheResource, type Collection, isSnowflake, type SingleResource } from '@shardyard/protocol';
import { inChunks } from '@shardyard/redis';
import type { Cluster, Redis } from 'ioredis';
import { type CacheKeys, padId, unpadId } from '../keys.ts';

export type LookupHook = (resource: CacheResource, hits: number, misses: number) => void;

export interface PageOptions {
  /** The last id of the page before. */
  readonly after?: string;
  /** From 1 to 1,000, which is the default. */
  readonly limit?: number;
}

/** The most that one command asks for, so that no read blocks Redis. */
const PAGE_SIZE = 1_000;

/** Ids become parts of keys and of REST paths. */
export function checkId(id: string): string {
  if (isSnowflake(id)) return id;
  throw new TypeError(`A Discord id is a string of 1 to 20 digits, but the cache was given another ${typeof id}.`);
}

export const byId = ([a]: readonly [string, unknown], [b]: readonly [string, unknown]): number =>
  a.length - b.length || (a < b ? -1 : 1);

/** Reads JSON with plain commands on one key each, so that any connection will do. */
export class Source {
  readonly redis: Redis | Cluster;
  readonly keys: CacheKeys;
  readonly #onLookup: LookupHook | undefined;

  constructor(redis: Redis | Cluster, keys: CacheKeys, onLookup?: LookupHook) {
    this.redis = redis;
    this.keys = keys;
    this.#onLookup = onLookup;
  }

  async me<Value>(): Promise<Value | undefined> {
    return this.#parse<Value>('me', [await this.redis.get(this.keys.me)])[0];
  }

  async singles<Value>(resource: SingleResource, ids: readonly string[]): Promise<(Value | undefined)[]> {
    const { redis } = this;
    const keys = ids.map((id) => this.keys.of(resource, checkId(id)));
    const read = (page: string[]): Promise<(string | null)[]> =>
      redis.isCluster ? Promise.all(page.map((key) => redis.get(key))) : redis.mget(page);
    return this.#parse(resource, await inPages(keys, read));
  }

  async fields<Value>(collection: Collection, ownerId: string, ids: readonly string[]): Promise<(Value | undefined)[]> {
    const key = this.keys.of(collection, checkId(ownerId));
    return this.#parse(collection, await inPages(ids.map(checkId), (page) => this.redis.hmget(key, ...page)));
  }

  /** A whole collection, in the order of its ids. */
  async all<Value>(collection: Collection, ownerId: string): Promise<Value[]> {
    const ids = await this.redis.hkeys(this.keys.of(collection, checkId(ownerId)));
    if (ids.length === 0) this.#onLookup?.(collection, 0, 1);
    return present(await this.fields<Value>(collection, ownerId, ids.map(padId).sort().map(unpadId)));
  }

  async idPage(key: string, { after, limit = PAGE_SIZE }: PageOptions = {}): Promise<string[]> {
    if (!Number.isInteger(limit) || limit < 1 || limit > PAGE_SIZE) {
      throw new RangeError(`A page holds 1 to ${PAGE_SIZE} items. Pass the last id as "after" to get the next.`);
    }
    const from = after === undefined ? '-' : `(${padId(checkId(after))}`;
    return (await this.redis.zrangebylex(key, from, '+', 'LIMIT', 0, limit)).map(unpadId);
  }

  #parse<Value>(resource: CacheResource, texts: readonly (string | null)[]): (Value | undefined)[] {
    const values = texts.map((text) => (text === null ? undefined : (JSON.parse(text) as Value)));
    const misses = texts.filter((text) => text === null).length;
    if (texts.length > 0) this.#onLookup?.(resource, texts.length - misses, misses);
    return values;
  }
}

export const present = <Value>(values: readonly (Value | undefined)[]): Value[] =>
  values.filter((value) => value !== undefined);

async function inPages<Item>(names: string[], read: (page: string[]) => Promise<Item[]>): Promise<Item[]> {
  const items: Item[] = [];
  for (const page of inChunks(names, PAGE_SIZE)) items.push(...(await read(page)));
  return items;
}
