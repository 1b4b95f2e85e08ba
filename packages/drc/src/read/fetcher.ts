import { randomUUID } from 'node:crypto';
import { type Collection, isSnowflake, type SingleResource } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import { indexEntryOf } from '../channel-index.ts';
import { padId } from '../keys.ts';
import { bareGuild, type Json, keptFields, type Policy } from '../policy.ts';
import { checkId, type Source } from './source.ts';

/** Makes a GET request to Discord for a path such as `/guilds/123`. It resolves to undefined if there is no such thing. */
export type RestFallback = (path: string) => Promise<unknown>;

/** An answer that takes longer is returned but not stored. */
const CLAIM_SECONDS = 120;

/** KEYS: fetches. ARGV: claim, seconds. */
const claimScript = defineScript<number>(`
redis.call('HSET', KEYS[1], ARGV[1], '')
return redis.call('EXPIRE', KEYS[1], ARGV[2])
`);

/**
 * Stores what is absent, unless a delete has voided the claim.
 * KEYS: fetches, the key. ARGV: claim, TTL, then field ('' for a string) and JSON in turn.
 */
const fillScript = defineScript<number>(`
if redis.call('HDEL', KEYS[1], ARGV[1]) == 0 then return 0 end
for i = 3, #ARGV, 2 do
  if ARGV[i] == '' then redis.call('SET', KEYS[2], ARGV[i + 1], 'NX', 'EX', ARGV[2])
  else redis.call('HSETNX', KEYS[2], ARGV[i], ARGV[i + 1]) end
end
if #ARGV > 2 then redis.call('EXPIRE', KEYS[2], ARGV[2], 'NX') end
return 1
`);

/** KEYS: an index. ARGV: TTL, then a command with its arguments after the key. */
const indexScript = defineScript<number>(`
redis.call(ARGV[2], KEYS[1], unpack(ARGV, 3))
return redis.call('EXPIRE', KEYS[1], ARGV[1], 'NX')
`);

interface Target {
  readonly resource: SingleResource | Collection;
  readonly ownerId: string;
  /** Picks what goes into the key out of the answer, by field. A string key has the one field ''. */
  readonly select: (answer: Json) => (readonly [field: string, value: Json])[];
}

const rolesTarget = (guildId: string, listOf: (answer: Json) => unknown): Target => ({
  resource: 'roles',
  ownerId: guildId,
  select: (answer) => (listOf(answer) as Json[]).map((role) => [String(role.id), { ...role, guild_id: guildId }]),
});

/**
 * Asks Discord for what the cache lacks, and stores the answer. It claims each key before asking and fills only gaps,
 * so an update or a delete that lands meanwhile stands.
 */
export class Fetcher {
  readonly #source: Source;
  readonly #rest: RestFallback | undefined;
  readonly #underWay = new Map<string, Promise<Json | undefined>>();

  constructor(source: Source, rest: RestFallback | undefined) {
    this.#source = source;
    this.#rest = rest;
  }

  async single(resource: SingleResource, id: string): Promise<Json | undefined> {
    const shape = resource === 'guilds' ? bareGuild : (answer: Json): Json => answer;
    const targets: Target[] = [{ resource, ownerId: id, select: (answer) => [['', shape(answer)]] }];
    if (resource === 'guilds') targets.push(rolesTarget(id, (guild) => guild.roles));
    const answer = await this.#fetch(`/${resource}/${checkId(id)}`, targets);
    return answer && shape(answer);
  }

  /** Takes the whole list, since some of a guild's roles would give wrong permissions. */
  async role(guildId: string, id: string): Promise<Json | undefined> {
    const target = rolesTarget(guildId, (roles) => roles);
    const roles = await this.#fetch(`/guilds/${checkId(guildId)}/roles`, [target]);
    return roles && target.select(roles).find(([roleId]) => roleId === id)?.[1];
  }

  async member(guildId: string, userId: string): Promise<Json | undefined> {
    const shape = (member: Json): Json => ({ ...member, guild_id: guildId });
    const member = await this.#fetch(`/guilds/${checkId(guildId)}/members/${checkId(userId)}`, [
      { resource: 'members', ownerId: guildId, select: (answer) => [[userId, shape(answer)]] },
    ]);
    return member && shape(member);
  }

  /** Each caller gets a copy of its own, as from a cache hit. */
  async #fetch(path: string, targets: readonly Target[]): Promise<Json | undefined> {
    let answer = this.#underWay.get(path);
    if (!answer) {
      answer = this.#ask(path, targets).finally(() => this.#underWay.delete(path));
      this.#underWay.set(path, answer);
    }
    return structuredClone(await answer);
  }

  async #ask(path: string, targets: readonly Target[]): Promise<Json | undefined> {
    if (!this.#rest) throw new Error('fetch needs a way to reach Discord. Pass "rest" to createCache, or use get.');
    const { redis, keys } = this.#source;
    const claim = randomUUID();
    const claims = targets.map(({ resource, ownerId }) =>
      claimScript(redis, [keys.fetches(keys.of(resource, ownerId))], [claim, CLAIM_SECONDS]),
    );
    // A Redis that is full or read-only costs the caller nothing but the next hit.
    const [policy] = await Promise.all([redis.get(keys.policy), ...claims]).catch(() => []);
    let answer: Json | undefined;
    try {
      answer = ((await this.#rest(path)) ?? undefined) as Json | undefined;
      return answer;
    } finally {
      await Promise.allSettled(targets.map((target) => this.#fill(target, claim, policy, answer)));
    }
  }

  /** With nothing to store, this only gives the claim back. */
  async #fill(target: Target, claim: string, policyText?: string | null, answer?: Json): Promise<void> {
    const { redis, keys } = this.#source;
    const { resource, ownerId } = target;
    const policy = policyText ? (JSON.parse(policyText) as Policy) : undefined;
    const ttl = policy?.ttls[resource] ?? 0;
    const items = answer && ttl > 0 ? target.select(answer) : [];
    const texts = policy ? items.flatMap(([id, item]) => [id, JSON.stringify(keptFields(policy, resource, item))]) : [];
    const key = keys.of(resource, ownerId);
    const [field, item] = items[0] ?? [];
    if (!(await fillScript(redis, [keys.fetches(key), key], [claim, ttl, ...texts])) || !item) return;
    if (resource === 'members' && field)
      await indexScript(redis, [keys.memberIds(ownerId)], [ttl, 'ZADD', 0, padId(field)]);
    if (resource === 'channels' && isSnowflake(item.guild_id)) {
      await indexScript(redis, [keys.channelIndex(item.guild_id)], [ttl, 'HSETNX', ownerId, indexEntryOf(item)]);
    }
  }
}
