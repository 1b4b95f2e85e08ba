import { pathToFileURL } from 'node:url';
import { defineConfig } from 'tsdown';
import { readLua } from './packages/redis/src/lua.ts';

const LUA_FILE_URL = /new URL\(['"]([^'"]+\.lua)['"], import\.meta\.url\)/g;

/** Puts each Lua script's text into the bundle, so that the package still works when a user bundles it again. */
const inlineLua = {
  name: 'inline-lua',
  transform: {
    filter: { code: '.lua' },
    handler: (code: string, file: string) =>
      code.replace(LUA_FILE_URL, (_url, path: string) => JSON.stringify(readLua(new URL(path, pathToFileURL(file))))),
  },
};

export default defineConfig([
  // Workspace packages are bundled. What the root manifest lists as a dependency stays an import.
  {
    entry: {
      cli: 'apps/cli/src/cli.ts',
      watchdog: 'apps/cli/src/supervisor/watchdog-main.ts',
      index: 'packages/bot/src/public.ts',
      drc: 'packages/drc/src/public.ts',
      testing: 'packages/testing/src/public.ts',
    },
    plugins: [inlineLua],
    platform: 'node',
    target: 'node20.19',
    fixedExtension: false,
    dts: { oxc: true },
    checks: { pluginTimings: false },
    logLevel: 'warn',
  },
  {
    entry: { page: 'apps/cli/browser/page.ts' },
    outDir: 'dist/page',
    copy: 'apps/cli/browser/static/*',
    platform: 'browser',
    target: 'es2023',
    dts: false,
    checks: { pluginTimings: false },
    logLevel: 'warn',
  },
]);
