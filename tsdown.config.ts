import { defineConfig } from 'tsdown';

// Workspace packages are bundled. What the root manifest lists as a dependency stays an import.
export default defineConfig({
  entry: {
    cli: 'packages/cli/src/cli.ts',
    index: 'packages/bot/src/public.ts',
    drc: 'packages/drc/src/public.ts',
    testing: 'packages/testing/src/public.ts',
  },
  platform: 'node',
  target: 'node20.19',
  fixedExtension: false,
  dts: { oxc: true },
  logLevel: 'warn',
});
