import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { publicApi } from '@shardyard/bot';
import { createCache } from '@shardyard/drc';
import * as discordTypes from 'discord-api-types/v10';
import { createJiti, type ModuleCache } from 'jiti';

type Import = (specifier: string) => Promise<unknown>;

const REROUTE = 'shardyard:reroute-imports';
/** jiti calls a module's code with these at 1 (`require`), 5 (its `import`) and 6 (its `import.meta.resolve`). */
const PRELUDE = `jitiImport = arguments[1]('${REROUTE}').reroute(arguments[5], arguments[6]);`;

/**
 * Returns a function that imports the user's files afresh, each once, and packages as Node does.
 * `shardyard` is always the running copy, so BOT_DIR needs no node_modules.
 */
export function createImporter(root: string): (path: string) => Promise<unknown> {
  const compiler = createJiti(root);
  const cache: ModuleCache = {};
  // jiti leaves plain ES modules to Node, which can neither reload them nor find the running `shardyard`.
  const reroute =
    (importByJiti: Import, resolve: (specifier: string) => string): Import =>
    async (specifier) => {
      const isOwn = /^\.\.?\//.test(specifier) && /\.m?js$/.test(resolve(specifier));
      return isOwn ? importFile(fileURLToPath(resolve(specifier))) : importByJiti(specifier);
    };
  const jiti = createJiti(root, {
    moduleCache: false,
    fsCache: false,
    virtualModules: {
      shardyard: publicApi,
      'shardyard/drc': { createCache },
      'discord-api-types/v10': discordTypes,
      [REROUTE]: { reroute },
    },
    transform: (options) => ({
      code: compiler.transform(options).replace(/^(\/\/ #!.*\n)?("use strict";)?/, (start) => start + PRELUDE),
    }),
  });

  async function importFile(filename: string): Promise<unknown> {
    if (cache[filename]) return cache[filename].exports;
    return jiti.evalModule(readFileSync(filename, 'utf8'), { filename, cache, async: true, forceTranspile: true });
  }
  return importFile;
}
