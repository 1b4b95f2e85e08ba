import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { withTimeout } from '@shardyard/async';
import { type BotModule, type Host, loadModules, ModuleError, type ModuleSet } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { readBotFolder } from './files.ts';
import { createImporter } from './importer.ts';

export interface Library {
  readonly link: BrokerDeps;
  readonly host: Host;
  readonly folder: string;
  readonly builtIns: ReadonlyMap<string, BotModule>;
}

const IMPORT_LIMIT_MS = 60_000;

/** The set of modules that `shardyard reload --unload` has switched off for a group. */
export const unloadedKey = ({ keys }: BrokerDeps, group: string): string => keys.named(`unloaded-modules:${group}`);

/** A file without a function as its default export is code that modules share. */
function moduleIn(exported: unknown): BotModule | undefined {
  const main = typeof exported === 'function' ? exported : (exported as { default?: unknown } | undefined)?.default;
  const isClass = typeof main === 'function' && Object.getOwnPropertyDescriptor(main, 'prototype')?.writable === false;
  return typeof main === 'function' && !isClass ? (main as BotModule) : undefined;
}

/**
 * Loads the modules from their files. With `only`, the others are carried over from `current`.
 * Throws a ModuleError, and changes nothing, unless all of them are sound.
 */
export async function loadFromFolder(
  { link, host, folder, builtIns }: Library,
  current?: ModuleSet,
  only?: readonly string[],
): Promise<ModuleSet> {
  const root = resolve(folder);
  const { candidates } = readBotFolder(root);
  const unloaded = new Set(await link.redis.smembers(unloadedKey(link, host.group)));
  const unknown = only?.find((name) => !candidates.has(name) && !current?.names.includes(name));
  if (unknown !== undefined) {
    throw new ModuleError(`There is no module "${unknown}". The files are: ${[...candidates.keys()].join(', ')}.`);
  }
  const importFile = createImporter(root);
  const modules = new Map<string, BotModule>(current ? [] : builtIns);
  let found = 0;
  for (const [name, path] of candidates) {
    if (unloaded.has(name) || (only && !only.includes(name))) found++;
    else {
      const importing = withTimeout(link.clock, IMPORT_LIMIT_MS, 'Importing it', importFile(realpathSync(path)));
      const module = moduleIn(await importing.catch((error) => Promise.reject(ModuleError.from(name, error))));
      if (module) found += modules.set(name, module).size;
    }
  }
  if (found === 0) {
    throw new ModuleError(`${root} holds no module. Add a file that ends in \`export default defineModule(...)\`.`);
  }
  const kept = current?.registrations.filter(({ name }) => builtIns.has(name) || (only && !only.includes(name)));
  return loadModules(host, modules, kept);
}
