import type { BrokerDeps } from '@shardyard/broker';
import type { GatewayInfo } from '@shardyard/clients/gateway-info';
import { IDENTIFY_PERMIT, type IdentifyBudget } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';

export interface Ask {
  readonly shard: number;
  /** Unique, and names the permit if one is granted. */
  readonly id: string;
  /** Whether the caller will say when Discord has seen its Identify. */
  readonly holds: boolean;
}

export interface Grants {
  /** Undefined until the ledger has Discord's figures. */
  readonly budget: IdentifyBudget | undefined;
  readonly granted: readonly string[];
  /** When to ask again. */
  readonly waitMs: number;
}

/** Discord resets the token of a bot that reaches its limit, so the last identify is never granted. */
export const KEPT_BACK = 1;
/** A replica must ask this often to keep its waiters' place before those of other replicas. */
export const ASK_AGAIN_MS = 250;
const PLACE_KEPT_MS = 4 * ASK_AGAIN_MS;
const DAY_MS = 86_400_000;
/** A caller that does not hold its permit gets this share of a window for its Identify to arrive. */
const TRAVEL_SHARE = 0.05;

/**
 * KEYS: the budget (hash); the windows (hash of `<key>`: "opens-at permit", and `first:<key>`: "until shard");
 * the permits (sorted set, by when Discord will surely have counted them).
 */
const PRELUDE = `#!lua flags=allow-oom
local budget, windows, permits = unpack(KEYS)
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local stored = redis.call('HMGET', budget, 'concurrency', 'remaining', 'total', 'resetAt', 'notBefore')
local concurrency, remaining, total = tonumber(stored[1]), tonumber(stored[2]), tonumber(stored[3])
local resetAt, notBefore = tonumber(stored[4]), tonumber(stored[5]) or 0
local function pair(text)
  local at, rest = string.match(text or '0 0', '(%d+) (.*)')
  return tonumber(at), rest
end
local function setPair(field, at, rest) redis.call('HSET', windows, field, string.format('%.0f %s', at, rest)) end
local function uncountedAt(at) return redis.call('ZCOUNT', permits, at - 1000, '+inf') end
local function save()
  redis.call('HSET', budget, 'concurrency', concurrency, 'remaining', remaining, 'total', total,
    'resetAt', resetAt, 'notBefore', notBefore)
end
`;

/** ARGV: concurrency, remaining, total, ms from the asking to the refill, ms since the asking, ms to grant nothing. */
const syncScript = defineScript<null>(`${PRELUDE}
local askedAt, reported = now - ARGV[5], tonumber(ARGV[2])
if concurrency ~= tonumber(ARGV[1]) then
  -- Shards now share windows in another way, so all the open ones must pass first.
  local all = redis.call('HGETALL', windows)
  for i = 1, #all, 2 do notBefore = math.max(notBefore, (pair(all[i + 1]))) end
  redis.call('DEL', windows)
end
if not concurrency then notBefore = math.max(notBefore, now + ARGV[6]) end
-- Discord's figure leaves out the permits that are still on their way, and ours leaves out other programs.
remaining = math.max(math.min(remaining or 0, reported), reported - uncountedAt(askedAt))
concurrency, total, resetAt = tonumber(ARGV[1]), tonumber(ARGV[3]), askedAt + ARGV[4]
redis.call('ZREMRANGEBYSCORE', permits, '-inf', askedAt - 60000)
save()
`);

/** ARGV for each ask, from the lowest shard up: shard, id, ms for which its window stays shut. */
const grantScript = defineScript<[] | [number, number, number, number, number, string[]]>(`${PRELUDE}
if not concurrency then return {} end
if now > resetAt then
  remaining = math.max(0, total - uncountedAt(resetAt))
  resetAt = resetAt + math.ceil((now - resetAt) / ${DAY_MS}) * ${DAY_MS}
end
local granted, wait = {}, ${ASK_AGAIN_MS}
for i = 1, #ARGV, 3 do
  local shard, id = tonumber(ARGV[i]), ARGV[i + 1]
  local key = shard % math.max(1, concurrency)
  local opensAt = math.max(notBefore, (pair(redis.call('HGET', windows, key))))
  local firstUntil, first = pair(redis.call('HGET', windows, 'first:' .. key))
  if concurrency == 0 then
    granted[#granted + 1] = id
  elseif firstUntil < now or shard <= tonumber(first) then
    if opensAt < now and remaining > ${KEPT_BACK} then
      granted[#granted + 1], remaining = id, remaining - 1
      setPair(key, now + ARGV[i + 2], id)
      redis.call('HDEL', windows, 'first:' .. key)
      redis.call('ZADD', permits, now + ${IDENTIFY_PERMIT.holdMs}, id)
    else
      setPair('first:' .. key, now + ${PLACE_KEPT_MS}, shard)
      if opensAt >= now then wait = math.min(wait, opensAt + 1 - now) end
    end
  end
end
save()
return { concurrency, remaining, total, resetAt - now, wait, granted }
`);

/** ARGV: shard, id, the window, or -1 if the permit was never handed out. */
const settleScript = defineScript<null>(`${PRELUDE}
if not concurrency or concurrency == 0 then return end
local key, isUnused = ARGV[1] % concurrency, ARGV[3] == '-1'
local opensAt, holder = pair(redis.call('HGET', windows, key))
if isUnused then
  if holder == ARGV[2] then redis.call('HDEL', windows, key) end
  remaining = math.min(total, remaining + redis.call('ZREM', permits, ARGV[2]))
  save()
else
  if holder == ARGV[2] or opensAt < now + ARGV[3] then setPair(key, now + ARGV[3], '-') end
  redis.call('ZADD', permits, 'XX', now, ARGV[2])
end
`);

/** The windows and the daily budget. They live in Redis and follow its clock, so all replicas share them. */
export class Ledger {
  readonly #link: BrokerDeps;
  readonly #windowMs: number;
  readonly #keys: readonly string[];
  #hasGranted = false;

  constructor(link: BrokerDeps, windowMs: number) {
    this.#link = link;
    this.#windowMs = windowMs;
    this.#keys = ['budget', 'windows', 'permits'].map((name) => link.keys.named(`{identify}:${name}`));
  }

  async sync(
    { session_start_limit: limit, ageMs }: GatewayInfo,
    concurrency: number = limit.max_concurrency,
  ): Promise<void> {
    // If Redis has come back empty, a window that it forgot may still be open.
    const cautionMs = this.#hasGranted ? this.#windowMs : 0;
    const args = [concurrency, limit.remaining, limit.total, Math.ceil(limit.reset_after), ageMs, cautionMs];
    await syncScript(this.#link.redis, this.#keys, args);
  }

  async grant(asks: readonly Ask[]): Promise<Grants> {
    const shutMs = ({ holds }: Ask): number =>
      this.#windowMs + (holds ? IDENTIFY_PERMIT.holdMs : Math.ceil(this.#windowMs * TRAVEL_SHARE));
    const args = asks.flatMap((ask) => [ask.shard, ask.id, shutMs(ask)]);
    const reply = await grantScript(this.#link.redis, this.#keys, args);
    if (reply.length === 0) return { budget: undefined, granted: [], waitMs: ASK_AGAIN_MS };
    const [concurrency, remaining, total, resetAfterMs, waitMs, granted] = reply;
    this.#hasGranted ||= granted.length > 0;
    return { budget: { concurrency, remaining, total, resetAfterMs }, granted, waitMs };
  }

  /** Starts the window now, since Discord has seen the Identify or never will. */
  async release({ shard, id }: Ask): Promise<void> {
    await settleScript(this.#link.redis, this.#keys, [shard, id, this.#windowMs]);
  }

  /** Takes back a permit that its caller never got. */
  async refund({ shard, id }: Ask): Promise<void> {
    await settleScript(this.#link.redis, this.#keys, [shard, id, -1]);
  }
}
