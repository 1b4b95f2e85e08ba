import { join } from 'node:path';
import { build } from 'tsdown';
import { isBuilt } from '../scripts/build.mjs';
import configs from '../tsdown.config.ts';

/**
 * The tests start hundreds of processes, and each would spend half a second finding its libraries' files. So most
 * run a second build, the same but for having those inlined. The main job and the package checks run `dist/`.
 */
export default async function setup() {
  if (!isBuilt()) await build({});
  const outDir = join(import.meta.dirname, '..', 'dist-test');
  const [node, page] = configs;
  const deps = { alwaysBundle: (name) => name !== 'jiti', onlyBundle: false };
  await build({ ...node, config: false, outDir, dts: false, shims: true, deps, logLevel: 'error' });
  await build({ ...page, config: false, outDir: join(outDir, 'page') });
  process.env.TEST_CLI ??= join(outDir, 'cli.js');
}
