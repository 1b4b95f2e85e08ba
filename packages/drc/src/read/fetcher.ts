import { randomUUID } from 'node:crypto';
import { type Collection, isSnowflake, type SingleResource } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import { padId } from '../cache-keys.ts';
import { indexEntryOf } from '../channel-index.ts';
import { type Json, keptFields, type Policy, withoutGuildLists } from '../policy.ts';
import { checkId, type JsonReader } from './json-reader.ts';

/** Makes a GET request to Discord for a path such as `/guilds/123`. It resolves to undefined if nothing is there. */
export type RestFallback = (path: string) => Promise<unknown>;

/** A response that takes longer than this is returned to the caller, but is not stored. */
const FETCH_TTL_SECONDS = 120;

/** A Redis string has no hash fields. finish-fetch.lua takes this field name to mean that the key is a string. */
const STRING_KEY_FIELD = '';

const beginFetch = defineScript<number>(new URL('../lua/begin-fetch.lua', import.meta.url));
const finishFetch = defineScript<number>(new URL('../lua/finish-fetch.lua', import.meta.url));
const addToIndex = defineScript<number>(new URL('../lua/add-to-index.lua', import.meta.url));

/** A cache key in which a response, or a part of it, is stored. */
interface Target {
  readonly resource: SingleResource | Collection;
  /** The id in the key's name. It is the guild's id for a collection, and the object's own id otherwise. */
  readonly keyId: string;
  /** Picks the values to store from the response, each with its hash field. */
  readonly select: (response: Json) => (readonly [field: string, value: Json])[];
}

const rolesTarget = (guildId: string, rolesIn: (response: Json) => unknown): Target => ({
  resource: 'roles',
  keyId: guildId,
  select: (response) => (rolesIn(response) as Json[]).map((role) => [String(role.id), { ...role, guild_id: guildId }]),
});

/**
 * Asks Discord for an object that is not cached, and stores the response. The readers' `fetch` methods use it.
 *
 * A response never undoes an event that was applied during the request:
 *
 * - An update wins, because the response is stored only where the cache has no value.
 * - A delete wins, because it removes the record that each fetch makes in Redis before its request. Without that
 *   record, the response is not stored.
 */
export class Fetcher {
  readonly #reader: JsonReader;
  readonly #rest: RestFallback | undefined;
  readonly #inFlightByPath = new Map<string, Promise<Json | undefined>>();

  constructor(reader: JsonReader, rest: RestFallback | undefined) {
    this.#reader = reader;
    this.#rest = rest;
  }

  async single(resource: SingleResource, id: string): Promise<Json | undefined> {
    const toCached = resource === 'guilds' ? withoutGuildLists : (response: Json): Json => response;
    const targets: Target[] = [{ resource, keyId: id, select: (response) => [[STRING_KEY_FIELD, toCached(response)]] }];
    if (resource === 'guilds') targets.push(rolesTarget(id, (guild) => guild.roles));
    const response = await this.#fetch(`/${resource}/${checkId(id)}`, targets);
    return response && toCached(response);
  }

  /** Fetches and stores all of the guild's roles, because permissions would be wrong if only some were cached. */
  async role(guildId: string, id: string): Promise<Json | undefined> {
    const target = rolesTarget(guildId, (roles) => roles);
    const roles = await this.#fetch(`/guilds/${checkId(guildId)}/roles`, [target]);
    if (!roles) return undefined;
    const [, role] = target.select(roles).find(([roleId]) => roleId === id) ?? [];
    return role;
  }

  async member(guildId: string, userId: string): Promise<Json | undefined> {
    const toCached = (member: Json): Json => ({ ...member, guild_id: guildId });
    const member = await this.#fetch(`/guilds/${checkId(guildId)}/members/${checkId(userId)}`, [
      { resource: 'members', keyId: guildId, select: (response) => [[userId, toCached(response)]] },
    ]);
    return member && toCached(member);
  }

  /** Concurrent callers share one request. Each gets its own copy of the response, as it would from a cache hit. */
  async #fetch(path: string, targets: readonly Target[]): Promise<Json | undefined> {
    let response = this.#inFlightByPath.get(path);
    if (!response) {
      response = this.#requestAndStore(path, targets).finally(() => this.#inFlightByPath.delete(path));
      this.#inFlightByPath.set(path, response);
    }
    return structuredClone(await response);
  }

  /**
   * Errors from Redis are ignored here on purpose, and this library has no log to write them to. If Redis is full or
   * read-only, the caller still gets Discord's response. The only cost is that the next read misses again.
   */
  async #requestAndStore(path: string, targets: readonly Target[]): Promise<Json | undefined> {
    if (!this.#rest) throw new Error('fetch needs a way to reach Discord. Pass "rest" to createCache, or use get.');
    const { redis, keys } = this.#reader;
    const fetchId = randomUUID();
    const fetchRecords = targets.map(({ resource, keyId }) =>
      beginFetch(redis, [keys.fetches(keys.of(resource, keyId))], [fetchId, FETCH_TTL_SECONDS]),
    );
    const [policyJson] = await Promise.all([redis.get(keys.policy), ...fetchRecords]).catch(() => []);
    let response: Json | undefined;
    try {
      response = ((await this.#rest(path)) ?? undefined) as Json | undefined;
      return response;
    } finally {
      await Promise.allSettled(targets.map((target) => this.#store(target, fetchId, policyJson, response)));
    }
  }

  /** If there is no response, or the policy does not keep the resource, this only removes the record of the fetch. */
  async #store(target: Target, fetchId: string, policyJson?: string | null, response?: Json): Promise<void> {
    const { redis, keys } = this.#reader;
    const { resource, keyId } = target;
    const policy = policyJson ? (JSON.parse(policyJson) as Policy) : undefined;
    const ttlSeconds = policy?.ttls[resource] ?? 0;
    const items = response && ttlSeconds > 0 ? target.select(response) : [];
    const fieldsAndValues = policy
      ? items.flatMap(([field, item]) => [field, JSON.stringify(keptFields(policy, resource, item))])
      : [];
    const key = keys.of(resource, keyId);
    const wasAccepted = await finishFetch(redis, [keys.fetches(key), key], [fetchId, ttlSeconds, ...fieldsAndValues]);
    const [field, item] = items[0] ?? [];
    if (!wasAccepted || !item) return;
    // The guild's lists of member ids and channel ids (its indexes) must also name the new object.
    if (resource === 'members' && field) {
      await addToIndex(redis, [keys.memberIds(keyId)], [ttlSeconds, 'ZADD', 0, padId(field)]);
    }
    if (resource === 'channels' && isSnowflake(item.guild_id)) {
      await addToIndex(redis, [keys.channelIndex(item.guild_id)], [ttlSeconds, 'HSETNX', keyId, indexEntryOf(item)]);
    }
  }
}
