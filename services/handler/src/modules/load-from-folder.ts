import { readFile, realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { withTimeout } from '@shardyard/async';
import { type BotModule, type Host, loadModules, ModuleError, type ModuleSet } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { readBotFolder } from './bot-folder.ts';
import { createImporter } from './importer.ts';
import { type ModuleRecords, readModuleRecords } from './module-records.ts';
import { addImportHint } from './path-aliases.ts';

export interface LoadFromFolderDeps {
  readonly broker: BrokerDeps;
  readonly host: Host;
  readonly folder: string;
  readonly builtIns: ReadonlyMap<string, BotModule>;
}

const IMPORT_TIMEOUT_MS = 60_000;

/**
 * Returns a file's default export if that is a function and not a class. Any other file is shared code and not a
 * module, so the result is undefined.
 */
function findModuleFunction(exported: unknown): BotModule | undefined {
  const main = typeof exported === 'function' ? exported : (exported as { default?: unknown } | undefined)?.default;
  // The `prototype` property of a class is read-only, unlike that of a plain function.
  const isClass = typeof main === 'function' && Object.getOwnPropertyDescriptor(main, 'prototype')?.writable === false;
  return typeof main === 'function' && !isClass ? (main as BotModule) : undefined;
}

/**
 * Imports and loads the modules in BOT_DIR. If `only` is given, the other modules are kept from `current`. If any
 * module is broken, it throws a ModuleError and changes nothing. Without `knownRecords`, it reads them from Redis.
 */
export async function loadFromFolder(
  { broker, host, folder, builtIns }: LoadFromFolderDeps,
  current?: ModuleSet,
  only?: readonly string[],
  knownRecords?: ModuleRecords,
): Promise<ModuleSet> {
  const root = resolve(folder);
  const { candidates } = readBotFolder(root);
  const { unloaded, withCommands } = knownRecords ?? (await readModuleRecords(broker, host.group));
  const unknown = only?.find((name) => !candidates.has(name) && !current?.names.includes(name));
  if (unknown !== undefined) {
    throw new ModuleError(`There is no module "${unknown}". The files are: ${[...candidates.keys()].join(', ')}.`);
  }
  const importFile = createImporter(root);
  const modules = new Map<string, BotModule>(current ? [] : builtIns);
  let hasAnyModule = false;
  for (const [name, path] of candidates) {
    // A file that is skipped is not imported, and is assumed to be a module.
    const isSkipped = unloaded.has(name) || (only && !only.includes(name));
    if (isSkipped) hasAnyModule = true;
    else {
      const importing = withTimeout(broker.clock, IMPORT_TIMEOUT_MS, 'Importing it', realpath(path).then(importFile));
      const exported = await importing.catch((error) =>
        Promise.reject(ModuleError.from(name, addImportHint(error, root))),
      );
      const module = findModuleFunction(exported);
      if (module) {
        modules.set(name, module);
        hasAnyModule = true;
      } else if (withCommands.has(name) || current?.names.includes(name)) {
        // Taking the file for shared code would delete its commands, and the permissions that servers have set on them.
        throw new ModuleError(
          `Module ${name} failed to load: its file is empty or has no \`export default defineModule(...)\`. ` +
            'To remove the module, delete the file, or start its name with _.',
        );
      } else if ((await readFile(path, 'utf8')).includes('defineModule(')) {
        broker.log.warn(
          {},
          `${name} is not loaded as a module, because it has no \`export default defineModule(...)\`.`,
        );
      }
    }
  }
  if (!hasAnyModule) {
    throw new ModuleError(`${root} holds no module. Add a file that ends in \`export default defineModule(...)\`.`);
  }
  const kept = current?.registrations.filter(({ name }) => builtIns.has(name) || (only && !only.includes(name)));
  return loadModules(host, modules, kept);
}
