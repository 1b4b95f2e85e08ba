import { createHash } from 'node:crypto';
import type { RedisClient } from './connect.ts';

export type ScriptArgument = string | number | Buffer;

/** All keys must share one hash slot. */
export type Script<Reply> = (
  redis: RedisClient,
  keys: readonly string[],
  args?: readonly ScriptArgument[],
) => Promise<Reply>;

/** Lets everything sent in this turn of the event loop leave in one write. */
export function coalesceWrites(redis: RedisClient): void {
  const socket = 'stream' in redis ? redis.stream : undefined;
  if (!socket || socket.writableCorked > 0) return;
  socket.cork();
  setImmediate(() => socket.uncork());
}

/** ioredis sends the source once per connection and the hash after that, which keeps calls in order. */
export function defineScript<Reply>(lua: string): Script<Reply> {
  const command = `script_${createHash('sha1').update(lua).digest('hex')}`;
  return (redis, keys, args = []) => {
    const commands = redis as unknown as Record<string, (...values: unknown[]) => Promise<Reply>>;
    if (!(command in commands)) redis.defineCommand(command, { lua });
    coalesceWrites(redis);
    return commands[command]?.(keys.length, keys, args) as Promise<Reply>;
  };
}
