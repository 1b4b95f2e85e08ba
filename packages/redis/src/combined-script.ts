import slotOf from 'cluster-key-slot';
import { ReplyError } from 'ioredis';
import { CombinedCommand } from './combined-command.ts';
import type { RedisClient } from './connect.ts';
import { chainLua, readLua } from './lua.ts';
import { defineScript, type Script, type ScriptConstants } from './script.ts';
import { coalesceWrites } from './write-turn.ts';

/** With this flag, a script may use keys of any slot that its node has. */
const CROSS_SLOT_FLAG = /^#!lua.*allow-cross-slot-keys/;

const textOf = (file: URL | string): string => (typeof file === 'string' ? file : readLua(file));

/** Names the server that has the key, as far as the client knows. */
const serverOf = (redis: RedisClient, key: string): string =>
  'slots' in redis ? (redis.slots[slotOf(key)]?.[0] ?? '') : '';

/**
 * Like `defineScript`, for a script that runs once for each partition. All calls of one turn of the event loop travel as
 * one command and are answered together. That costs less, and keeps the callers in step, so that their next calls are
 * combined too. Each call still succeeds or fails on its own.
 *
 * The file returns a function that takes the keys and the arguments of one call. The rest of it runs once for each
 * command.
 *
 * A Cluster checks the keys of a combined call only when they are used. So while a slot moves, such a call can fail
 * halfway, and it is then repeated alone. A script that can bear this has the flag `allow-cross-slot-keys`, and is
 * combined for each node. Each call of any other script is a command of its own there.
 */
export function defineCombinedScript<Reply>(file: URL | string, constants: ScriptConstants = {}): Script<Reply> {
  const lua = textOf(file);
  const combiner = textOf(new URL('./lua/combine.lua', import.meta.url));
  const runAlone = defineScript<Reply>(chainLua(lua, 'runCall', 'return runCall(KEYS, ARGV)'), constants);
  const runCombined = defineScript<unknown[]>(chainLua(lua, 'runCall', combiner), constants);
  const mayCrossSlots = CROSS_SLOT_FLAG.test(lua);
  /** For each client, the commands of this turn that still take calls, by server. */
  const openCommands = new WeakMap<RedisClient, Map<string, CombinedCommand<Reply>>>();

  function commandFor(redis: RedisClient, key: string): CombinedCommand<Reply> {
    const server = serverOf(redis, key);
    const byServer = openCommands.get(redis) ?? new Map<string, CombinedCommand<Reply>>();
    const open = byServer.get(server);
    if (open?.hasRoom) return open;
    const command = new CombinedCommand<Reply>();
    openCommands.set(redis, byServer.set(server, command));
    coalesceWrites(redis, () => {
      byServer.delete(server);
      runCombined(redis, [key], command.args).then(
        (results) => command.resolve(results),
        (error: unknown) => command.reject(error),
      );
    });
    return command;
  }

  return (redis, keys, args = []) => {
    if (redis.isCluster && !mayCrossSlots) return runAlone(redis, keys, args);
    const reply = commandFor(redis, keys[0] ?? '').add(keys, args);
    if (!redis.isCluster) return reply;
    return reply.catch((error: unknown) => {
      if (error instanceof ReplyError) return runAlone(redis, keys, args);
      throw error;
    });
  };
}
