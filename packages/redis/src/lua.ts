import { readFileSync } from 'node:fs';

/** The first line of a script may set its flags: https://redis.io/docs/latest/develop/programmability/lua-api/#script_flags */
const FLAGS_LINE = /^#!lua.*\n/;
const REQUIRE_CALL = /\brequire\('([\w./-]+)'\)/g;

/**
 * Reads a `.lua` file and returns it as one script for Redis.
 *
 * Redis has no `require`, so this function provides one. `require('lib/streams')` names another file, relative to the
 * file that requires it and without `.lua`. That file runs once, before the script, and `require` returns its result.
 */
export function readLua(file: URL): string {
  const variableByModule = new Map<string, string>();
  const modules: string[] = [];

  function replaceRequires(source: string, from: URL): string {
    return source.replace(REQUIRE_CALL, (_call, name: string) => addModule(new URL(`${name}.lua`, from)));
  }

  /** Returns the name of the Lua variable that holds the module's result. */
  function addModule(url: URL): string {
    const knownVariable = variableByModule.get(url.href);
    if (knownVariable) return knownVariable;
    const variable = `module${variableByModule.size + 1}`;
    variableByModule.set(url.href, variable);
    const body = replaceRequires(readFileSync(url, 'utf8'), url);
    modules.push(`local ${variable} = (function()\n${body}\nend)()\n`);
    return variable;
  }

  const source = readFileSync(file, 'utf8');
  const flags = FLAGS_LINE.exec(source)?.[0] ?? '';
  const script = replaceRequires(source.slice(flags.length), file);
  return flags + modules.join('') + script;
}

/** Returns a script that runs `lua`, puts its result in a local variable, and then runs `rest`. */
export function chainLua(lua: string, variable: string, rest: string): string {
  const flags = FLAGS_LINE.exec(lua)?.[0] ?? '';
  return `${flags}local ${variable} = (function()\n${lua.slice(flags.length)}\nend)()\n${rest}`;
}
