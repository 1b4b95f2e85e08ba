// Imports the user's module files with jiti, a library that compiles TypeScript and JavaScript while it loads them.

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { publicApi } from '@shardyard/bot';
import { createCache } from '@shardyard/drc';
import * as discordTypes from 'discord-api-types/v10';
import { createJiti, type ModuleCache } from 'jiti';
import { createAliasResolver, type Resolve } from './path-aliases.ts';

type Import = (specifier: string) => Promise<unknown>;

const RELATIVE_PATH = /^\.\.?\//;
const JAVASCRIPT_FILE = /\.m?js$/;
/** The commented-out shebang line and the "use strict" with which a compiled file may start. */
const COMPILED_FILE_START = /^(\/\/ #!.*\n)?("use strict";)?/;

/** The name of a module that exists only in memory. `PRELUDE` gets the `reroute` function from it. */
const REROUTE_MODULE = 'shardyard:reroute-imports';
/**
 * This code is inserted at the start of every file that jiti compiles. It replaces the function that the compiled code
 * calls for each `import`. jiti passes a file its `require` as argument 1, its `import` as argument 5 and its
 * `import.meta.resolve` as argument 6.
 *
 * The name `jitiImport` and these positions are jiti's internals, so package.json pins jiti to an exact version.
 * test/importer.test.ts fails if an upgrade of jiti makes this patch miss.
 */
const PRELUDE = `jitiImport = arguments[1]('${REROUTE_MODULE}').reroute(arguments[5], arguments[6]);`;

/**
 * Returns a function that imports the user's files. Each importer has its own cache, so a new importer evaluates each
 * file again, once. Packages are loaded by Node, and are not evaluated again. `shardyard` is always the running copy,
 * so BOT_DIR needs no node_modules.
 */
export function createImporter(root: string): (path: string) => Promise<unknown> {
  const compiler = createJiti(root);
  const cache: ModuleCache = {};
  const resolveAlias = createAliasResolver(root);
  const packages = { shardyard: publicApi, 'shardyard/drc': { createCache }, 'discord-api-types/v10': discordTypes };
  // jiti passes plain ES modules to Node, which can neither reload them nor find the running `shardyard`. So imports of
  // the user's own such files are sent to `importFile`, which makes jiti compile them.
  const reroute =
    (importByJiti: Import, resolve: Resolve): Import =>
    async (specifier) => {
      if (Object.hasOwn(packages, specifier)) return importByJiti(specifier);
      const fileUrl = RELATIVE_PATH.test(specifier) ? resolve(specifier) : resolveAlias(specifier, resolve);
      if (!fileUrl) return importByJiti(specifier);
      const path = fileURLToPath(fileUrl);
      return JAVASCRIPT_FILE.test(path) ? importFile(path) : importByJiti(path);
    };
  const jiti = createJiti(root, {
    moduleCache: false,
    fsCache: false,
    virtualModules: { ...packages, [REROUTE_MODULE]: { reroute } },
    transform: (options) => ({
      // The prelude adds no line, so line numbers stay right.
      code: compiler.transform(options).replace(COMPILED_FILE_START, (start) => start + PRELUDE),
    }),
  });

  async function importFile(filename: string): Promise<unknown> {
    if (cache[filename]) return cache[filename].exports;
    return jiti.evalModule(readFileSync(filename, 'utf8'), { filename, cache, async: true, forceTranspile: true });
  }
  return importFile;
}
