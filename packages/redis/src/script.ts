import { createHash } from 'node:crypto';
import type { RedisClient } from './connect.ts';
import { readLua } from './lua.ts';
import { coalesceWrites } from './write-turn.ts';

export type ScriptArgument = string | number | Buffer;

/** Runs a Lua script in Redis. All its keys must be in one Cluster hash slot. */
export type Script<Reply> = (
  redis: RedisClient,
  keys: readonly string[],
  args?: readonly ScriptArgument[],
) => Promise<Reply>;

/** Values that a script shares with the TypeScript code. The script reads them as `constants.NAME`. */
export type ScriptConstants = Readonly<Record<string, string | number>>;

const CONSTANT_REFERENCE = /\bconstants\.([A-Z][A-Z\d_]*)/g;

function fillInConstants(lua: string, constants: ScriptConstants): string {
  return lua.replace(CONSTANT_REFERENCE, (_text, name: string) => {
    const value = constants[name];
    if (value === undefined) throw new Error(`A Lua script uses constants.${name}. Pass ${name} to defineScript.`);
    // The brackets make the value valid wherever a variable is, such as before `..`.
    return `(${JSON.stringify(value)})`;
  });
}

/**
 * Turns a `.lua` file into a function. Always name the file with `new URL`, a literal path and `import.meta.url`. The
 * build replaces that expression with the script's text, so the published package reads no `.lua` file.
 *
 * On each connection, ioredis sends the script's text with the first call, and only its hash with later calls. So no
 * call has to wait for the script to be loaded, and calls reach Redis in order.
 */
export function defineScript<Reply>(file: URL | string, constants: ScriptConstants = {}): Script<Reply> {
  const lua = fillInConstants(typeof file === 'string' ? file : readLua(file), constants);
  const command = `script_${createHash('sha1').update(lua).digest('hex')}`;
  return (redis, keys, args = []) => {
    // `defineCommand` adds a method with this name to the client.
    const commands = redis as unknown as Record<string, (...values: unknown[]) => Promise<Reply>>;
    if (!(command in commands)) redis.defineCommand(command, { lua });
    coalesceWrites(redis);
    return commands[command]?.(keys.length, keys, args) as Promise<Reply>;
  };
}
