import type { CacheKeys } from '@shardyard/drc';
import { defineScript, type RedisClient, type ScriptArgument } from '@shardyard/redis';
import { slotTagOf } from './slots.ts';

/** A Redis command on one key, or one of the script's own. */
export type Command = readonly [name: string, key: string, ...args: (string | number)[]];

/** Commands on keys of one slot. They run in order, and all at once unless they are too large for one call. */
export type CommandGroup = readonly Command[];

/** A later holder of the partition has used this Redis. */
export class SupersededError extends Error {
  override readonly name = 'SupersededError';
}

/**
 * Runs commands unless a higher token has been seen. Reads raise the token too, so a write that a new holder found
 * needless cannot come late from an old one.
 * KEYS: fences, then each command's key. ARGV: partition, token, 1 to return the replies, then for each command its
 * name, its number of arguments and those. Returns nil if it refused.
 */
const RUN_LUA = `
local call, KEYS, ARGV = redis.pcall, KEYS, ARGV
local seen = redis.call('HGET', KEYS[1], ARGV[1])
if seen ~= ARGV[2] then
  if seen and tonumber(seen) > tonumber(ARGV[2]) then return false end
  redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
  redis.call('EXPIRE', KEYS[1], 2592000)
end

local function isOlder(a, b) return #a < #b or (#a == #b and a < b) end
local own = {}

-- The expiry is the event's time plus the TTL, so it tells which of two partitions has the later news.
function own.setUnlessNewer(key, value, expiresAt, ttl)
  if call('PEXPIRETIME', key) <= tonumber(expiresAt) or call('PTTL', key) > tonumber(ttl) then
    return call('SET', key, value, 'PXAT', expiresAt)
  end
end

-- Once a step has gone missing the key stays marked, until the holder has looked.
function own.advance(key, from, to)
  local found = call('GET', key)
  if found then return call('SET', key, (found == from or found == to) and to or 'gap', 'KEEPTTL') end
end

function own.raise(key, field, value)
  if (tonumber(call('HGET', key, field)) or 0) < tonumber(value) then return call('HSET', key, field, value) end
end

function own.keepNewest(key, most)
  local excess = redis.call('HLEN', key) - most
  if excess <= 0 then return end
  local ids = call('HKEYS', key)
  if excess > 1 then table.sort(ids, isOlder) else
    local oldest = ids[1]
    for i = 2, #ids do
      local id = ids[i]
      if #id < #oldest or (id < oldest and #id == #oldest) then oldest = id end
    end
    ids[1] = oldest
  end
  return call('HDEL', key, unpack(ids, 1, excess))
end

local replies, at, isReading = {}, 4, ARGV[3] == '1'
for k = 2, #KEYS do
  local name, to, reply = ARGV[at], at + 1 + ARGV[at + 1], nil
  if own[name] then reply = own[name](KEYS[k], unpack(ARGV, at + 2, to))
  else reply = call(name, KEYS[k], unpack(ARGV, at + 2, to)) end
  if type(reply) == 'table' and reply.err then
    if not string.find(reply.err, 'WRONGTYPE', 1, true) then return reply end
    -- Something else has taken one of our keys, which must not stall the partition.
    call('UNLINK', KEYS[k])
    reply = call(name, KEYS[k], unpack(ARGV, at + 2, to))
  end
  if isReading then replies[k - 1] = reply or false end
  at = to + 1
end
return replies
`;

const runScript = defineScript<unknown[] | null>(`#!lua${RUN_LUA}`);
const runEvenIfFullScript = defineScript<unknown[] | null>(`#!lua flags=allow-oom${RUN_LUA}`);

/** A call ends with the group that takes it past this weight. A longer text would need fresh pages of memory. */
const CALL_WEIGHT = 50_000;
/** A heavier group is split over calls, so that none holds Redis for more than a few milliseconds. */
const GROUP_WEIGHT = 300_000;
/** What handling an argument costs Redis, in characters. */
const ARGUMENT_WEIGHT = 100;

/** The most fields that callers put in one command. */
export const FIELDS_PER_COMMAND = 500;

interface Call {
  readonly keys: string[];
  readonly args: ScriptArgument[];
  /** Where its replies go in the result. */
  readonly places: number[];
  weight: number;
}

export interface StoreOptions {
  readonly redis: RedisClient;
  readonly keys: CacheKeys;
  readonly partition: number;
  readonly token: number;
  /**
   * Where the streams share this Redis, only the cache's progress lets them be trimmed, so it writes past `maxmemory`.
   * The gateway cannot, which bounds by how much.
   */
  readonly writesWhenFull: boolean;
}

function weightOf(group: CommandGroup): number {
  let weight = 0;
  for (const command of group)
    for (const part of command) weight += ARGUMENT_WEIGHT + (typeof part === 'string' ? part.length : 0);
  return weight;
}

/** One holder's fenced access to the cache. Outside a Cluster all keys share one slot, so a small batch is one call. */
export class Store {
  readonly #options: StoreOptions;

  constructor(options: StoreOptions) {
    this.#options = options;
  }

  read(commands: readonly Command[]): Promise<unknown[]> {
    return this.#run(
      commands.map((command) => [command]),
      true,
    );
  }

  /** A phase begins when the one before is stored. Safe to repeat. */
  async write(phases: readonly (readonly CommandGroup[])[]): Promise<void> {
    if (!this.#options.redis.isCluster) return void (await this.#run(phases.flat(), false));
    for (const groups of phases) await this.#run(groups, false);
  }

  async #run(groups: readonly CommandGroup[], isReading: boolean): Promise<unknown[]> {
    const { redis, writesWhenFull } = this.#options;
    const script = writesWhenFull || isReading ? runEvenIfFullScript : runScript;
    const replies: unknown[] = [];
    const runInTurn = async (calls: readonly Call[]): Promise<void> => {
      for (const { keys, args, places } of calls) {
        const reply = await script(redis, keys, args);
        if (reply === null) throw new SupersededError('Another instance has taken the partition over.');
        if (isReading) for (const [index, place] of places.entries()) replies[place] = reply[index];
      }
    };
    // All must have ended before a retry or the next batch begins, or a late one could undo newer writes.
    const outcomes = await Promise.allSettled([...this.#pack(groups, isReading).values()].map(runInTurn));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    return replies;
  }

  #pack(groups: readonly CommandGroup[], isReading: boolean): Map<number, Call[]> {
    const { redis, keys, partition, token } = this.#options;
    const bySlot = new Map<number, Call[]>();
    let place = 0;
    for (const group of groups) {
      const tag = redis.isCluster ? slotTagOf(group[0]?.[1] ?? '') : 0;
      const calls = bySlot.get(tag) ?? [];
      bySlot.set(tag, calls);
      const weight = weightOf(group);
      for (const part of weight > GROUP_WEIGHT ? group.map((command) => [command]) : [group]) {
        let call = calls.at(-1);
        if (!call || call.weight >= CALL_WEIGHT) {
          call = { keys: [keys.fences(tag)], args: [partition, token, isReading ? 1 : 0], places: [], weight: 0 };
          calls.push(call);
        }
        call.weight += part === group ? weight : weightOf(part);
        for (const command of part) {
          call.keys.push(command[1]);
          call.args.push(command[0], command.length - 2);
          for (let at = 2; at < command.length; at++) call.args.push(command[at] as string | number);
          call.places.push(place++);
        }
      }
    }
    return bySlot;
  }
}
