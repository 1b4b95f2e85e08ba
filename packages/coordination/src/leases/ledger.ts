import { TICK_MS } from '@shardyard/async';
import type { Instance } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import type { CoordinationDeps } from '../deps.ts';

export interface Member extends Instance {
  readonly wants: readonly string[];
}

export interface Holder {
  readonly instanceId: string;
  readonly token: number;
}

export interface PoolState {
  readonly members: readonly Member[];
  readonly holders: ReadonlyMap<string, Holder>;
}

export interface Beat {
  /** Sent when it has changed, or when Redis may not have it. */
  readonly profile?: Member;
  /** True until the first beat has gone through: earlier holders of this seat are dropped. */
  readonly isArrival?: boolean;
  readonly isDeparture?: boolean;
  readonly knownVersion?: string;
  readonly release?: readonly string[];
  readonly acquire?: readonly string[];
}

export type BeatResult =
  | { readonly kind: 'unknown-member' }
  | { readonly kind: 'unchanged' }
  | { readonly kind: 'changed'; readonly version: string; readonly state: PoolState };

const BEATS_PER_TTL = 4;
/** Past half a TTL of silence, the script below takes Redis to have been away. */
const LONGEST_SILENCE_SHARE = 0.45;

/** Nobody can take a lone member's leases, so a short TTL need not wake it as often. */
export function beatPeriod(ttlMs: number, members: number): number {
  const loneMs = members === 1 ? Math.min(TICK_MS / 2, ttlMs * LONGEST_SILENCE_SHARE) : 0;
  return Math.max(loneMs, ttlMs / BEATS_PER_TTL);
}

/**
 * Renews one member, drops the expired ones with their leases, then releases and acquires.
 * KEYS: expiries (sorted set), profiles (hash), holders (hash), counters (hash).
 * ARGV: member id, TTL in ms, channel, profile or '', the rest of the Beat as JSON.
 */
const beatScript = defineScript<[] | [string] | [string, string[], string[]]>(`#!lua flags=allow-oom
local expiries, profiles, holders, counters = unpack(KEYS)
local id, ttl, channel, profile, beat = ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4], cjson.decode(ARGV[5])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local stored = redis.call('HMGET', counters, 'version', 'beat')
local version, changed = stored[1] or '0', false

-- Tokens follow the clock, so they keep rising even if Redis loses this counter.
local function advance()
  version = string.format('%.0f', math.max(version + 1, time[1] * 1000000 + time[2]))
  changed = true
  return version
end
local function holderOf(entry) return entry and string.match(entry, '^%d+ (.*)$') end
local function drop(member)
  redis.call('ZREM', expiries, member)
  redis.call('HDEL', profiles, member)
  local all = redis.call('HGETALL', holders)
  for i = 1, #all, 2 do
    if holderOf(all[i + 1]) == member then redis.call('HDEL', holders, all[i]) end
  end
  advance()
end

-- When nobody has been heard for a while, Redis itself may have been away: give everyone time to come back.
if stored[2] and now - stored[2] > ttl / 2 and redis.call('ZSCORE', expiries, id) then
  for _, member in ipairs(redis.call('ZRANGE', expiries, 0, -1)) do
    redis.call('ZADD', expiries, 'GT', now + ttl / 2, member)
  end
end
if profile ~= '' then
  if beat.isArrival then
    local seat, all = cjson.decode(profile).seat, redis.call('HGETALL', profiles)
    for i = 1, #all, 2 do
      if all[i] ~= id and cjson.decode(all[i + 1]).seat == seat then drop(all[i]) end
    end
  end
  if redis.call('HGET', profiles, id) ~= profile then
    redis.call('HSET', profiles, id, profile)
    advance()
  end
elseif redis.call('HEXISTS', profiles, id) == 0 then
  return {}
end
redis.call('ZADD', expiries, now + ttl, id)
for _, member in ipairs(redis.call('ZRANGEBYSCORE', expiries, '-inf', now)) do drop(member) end

for _, resource in ipairs(beat.release or {}) do
  if holderOf(redis.call('HGET', holders, resource)) == id then
    redis.call('HDEL', holders, resource)
    advance()
  end
end
for _, resource in ipairs(beat.acquire or {}) do
  if redis.call('HEXISTS', holders, resource) == 0 then redis.call('HSET', holders, resource, advance() .. ' ' .. id) end
end
if beat.isDeparture then drop(id) end

redis.call('HSET', counters, 'version', version, 'beat', now)
if changed then redis.call('PUBLISH', channel, version) end
if version == beat.knownVersion then return { version } end
return { version, redis.call('HVALS', profiles), redis.call('HGETALL', holders) }
`);

/** KEYS as above. Returns the profiles of the members that have not expired, and all holders. */
const readScript = defineScript<[string[], string[]]>(`#!lua flags=no-writes
local time, live = redis.call('TIME'), {}
for _, member in ipairs(redis.call('ZRANGEBYSCORE', KEYS[1], time[1] * 1000 + math.floor(time[2] / 1000), '+inf')) do
  live[#live + 1] = redis.call('HGET', KEYS[2], member)
end
return { live, redis.call('HGETALL', KEYS[3]) }
`);

export const poolChannel = (link: CoordinationDeps, pool: string): string => link.keys.named(`leases:{${pool}}`);

const poolKeys = (link: CoordinationDeps, pool: string): string[] =>
  ['expiries', 'profiles', 'holders', 'counters'].map((part) => `${poolChannel(link, pool)}:${part}`);

function toState(profiles: readonly string[], fields: readonly string[]): PoolState {
  const members = profiles.map((profile) => JSON.parse(profile) as Member).sort((a, b) => (a.id < b.id ? -1 : 1));
  const live = new Set(members.map((member) => member.id));
  const holders = new Map<string, Holder>();
  for (let index = 0; index < fields.length; index += 2) {
    const entry = fields[index + 1] ?? '';
    const space = entry.indexOf(' ');
    const instanceId = entry.slice(space + 1);
    if (live.has(instanceId)) holders.set(fields[index] ?? '', { instanceId, token: Number(entry.slice(0, space)) });
  }
  return { members, holders };
}

export async function sendBeat(link: CoordinationDeps, pool: string, { profile, ...beat }: Beat): Promise<BeatResult> {
  const reply = await beatScript(link.redis, poolKeys(link, pool), [
    link.instance.id,
    link.leaseTtlMs,
    poolChannel(link, pool),
    profile ? JSON.stringify(profile) : '',
    JSON.stringify(beat),
  ]);
  if (reply.length === 0) return { kind: 'unknown-member' };
  if (reply.length === 1) return { kind: 'unchanged' };
  return { kind: 'changed', version: reply[0], state: toState(reply[1], reply[2]) };
}

/** Who is in a pool and who holds what, for an onlooker. */
export async function readPool(link: CoordinationDeps, pool: string): Promise<PoolState> {
  return toState(...(await readScript(link.redis, poolKeys(link, pool))));
}
