import { defineConfig } from 'tsdown';

export default defineConfig([
  // Workspace packages are bundled. What the root manifest lists as a dependency stays an import.
  {
    entry: {
      cli: 'packages/cli/src/cli.ts',
      watchdog: 'packages/supervisor/src/watchdog-main.ts',
      index: 'packages/bot/src/public.ts',
      drc: 'packages/drc/src/public.ts',
      testing: 'packages/testing/src/public.ts',
    },
    platform: 'node',
    target: 'node20.19',
    fixedExtension: false,
    dts: { oxc: true },
    checks: { pluginTimings: false },
    logLevel: 'warn',
  },
  {
    entry: { page: 'packages/start-page/client/page.ts' },
    outDir: 'dist/page',
    copy: 'packages/start-page/client/static/*',
    platform: 'browser',
    target: 'es2023',
    dts: false,
    checks: { pluginTimings: false },
    logLevel: 'warn',
  },
]);
