import type { CacheKeys } from '@shardyard/drc';
import { defineCombinedScript, type RedisClient, type ScriptArgument, slotTagOf } from '@shardyard/redis';

/** A command on one key: a Redis command, or a custom command from lua/lib/fenced-commands.lua. */
export type Command = readonly [name: string, key: string, ...args: (string | number)[]];

/** In a `Command`, the arguments follow the name and the key. */
export const FIRST_ARGUMENT_INDEX = 2;

/**
 * Commands whose keys are in one Cluster slot. They run in order, and atomically unless they are too large for one
 * script call.
 */
export type CommandGroup = readonly Command[];

/** A newer holder of the partition's lease has used the cache, so this holder must stop. */
export class SupersededError extends Error {
  override readonly name = 'SupersededError';
}

type Replies = unknown[] | null;
const runCommands = defineCombinedScript<Replies>(new URL('../lua/run-commands.lua', import.meta.url));
const runCommandsWhenFull = defineCombinedScript<Replies>(
  new URL('../lua/run-commands-when-full.lua', import.meta.url),
);

/**
 * A weight estimates how much work commands are for Redis, counted in characters. Once a script call has reached this
 * weight, the next group starts a new call. For a longer request, Redis would have to allocate new pages of memory.
 */
const MAX_CALL_WEIGHT = 50_000;
/** A heavier group is split over several calls, so that no call blocks Redis for more than a few milliseconds. */
const MAX_GROUP_WEIGHT = 300_000;
/** The weight of one argument, in addition to its length. */
const ARGUMENT_WEIGHT = 100;

/** Callers split a command that would have more fields than this. */
export const MAX_FIELDS_PER_COMMAND = 500;

interface ScriptCall {
  readonly keys: string[];
  readonly args: ScriptArgument[];
  /** For each command of the call, the index of its reply in the result. */
  readonly replyIndexes: number[];
  weight: number;
}

export interface FencedStoreOptions {
  readonly redis: RedisClient;
  readonly keys: CacheKeys;
  readonly partition: number;
  readonly token: number;
  /**
   * Whether to write even when Redis has reached `maxmemory`. This is needed if the streams share this Redis: memory is
   * freed only by trimming entries, and only applied entries are trimmed. The gateway cannot append to a full Redis,
   * so the extra memory is limited.
   */
  readonly writesWhenFull: boolean;
}

function weightOf(group: CommandGroup): number {
  let weight = 0;
  for (const command of group)
    for (const part of command) weight += ARGUMENT_WEIGHT + (typeof part === 'string' ? part.length : 0);
  return weight;
}

/**
 * Reads and writes the cache for one lease holder. Every script call checks the holder's fencing token. Commands are
 * packed into as few calls as possible. Outside a Cluster, a small batch is one call.
 */
export class FencedStore {
  readonly #options: FencedStoreOptions;

  constructor(options: FencedStoreOptions) {
    this.#options = options;
  }

  read(commands: readonly Command[]): Promise<unknown[]> {
    return this.#run(
      commands.map((command) => [command]),
      true,
    );
  }

  /** Writes the phases in order: a phase begins only when the one before it is stored. Safe to repeat. */
  async write(phases: readonly (readonly CommandGroup[])[]): Promise<void> {
    if (this.#options.redis.isCluster) {
      for (const groups of phases) await this.#run(groups, false);
    } else {
      await this.#run(phases.flat(), false);
    }
  }

  writeGroup(group: CommandGroup): Promise<void> {
    return this.write([[group]]);
  }

  async #run(groups: readonly CommandGroup[], isReading: boolean): Promise<unknown[]> {
    const { redis, writesWhenFull } = this.#options;
    const script = writesWhenFull || isReading ? runCommandsWhenFull : runCommands;
    const replies: unknown[] = [];
    const runInOrder = async (calls: readonly ScriptCall[]): Promise<void> => {
      for (const { keys, args, replyIndexes } of calls) {
        const reply = await script(redis, keys, args);
        if (reply === null) throw new SupersededError('Another instance has taken the partition over.');
        if (isReading) for (const [index, replyIndex] of replyIndexes.entries()) replies[replyIndex] = reply[index];
      }
    };
    const callsBySlot = this.#packIntoCalls(groups, isReading);
    // Wait for every call, even if one fails. A late call could otherwise undo the writes of a retry or of the next
    // batch.
    const outcomes = await Promise.allSettled([...callsBySlot.values()].map(runInOrder));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    return replies;
  }

  #packIntoCalls(groups: readonly CommandGroup[], isReading: boolean): Map<number, ScriptCall[]> {
    const { redis, keys, partition, token } = this.#options;
    const bySlot = new Map<number, ScriptCall[]>();
    let replyIndex = 0;
    for (const group of groups) {
      const firstKey = group[0]?.[1] ?? '';
      // Each Cluster slot has its own copy of the fencing tokens.
      const tag = redis.isCluster ? slotTagOf(firstKey) : 0;
      const calls = bySlot.get(tag) ?? [];
      bySlot.set(tag, calls);
      const weight = weightOf(group);
      const parts = weight > MAX_GROUP_WEIGHT ? group.map((command) => [command]) : [group];
      for (const part of parts) {
        let call = calls.at(-1);
        if (!call || call.weight >= MAX_CALL_WEIGHT) {
          // lua/run-commands.lua describes the keys and arguments.
          call = { keys: [keys.fences(tag)], args: [partition, token, isReading ? 1 : 0], replyIndexes: [], weight: 0 };
          calls.push(call);
        }
        call.weight += part === group ? weight : weightOf(part);
        for (const command of part) {
          call.keys.push(command[1]);
          call.args.push(command[0], command.length - FIRST_ARGUMENT_INDEX);
          for (let index = FIRST_ARGUMENT_INDEX; index < command.length; index++)
            call.args.push(command[index] as string | number);
          call.replyIndexes.push(replyIndex);
          replyIndex++;
        }
      }
    }
    return bySlot;
  }
}
