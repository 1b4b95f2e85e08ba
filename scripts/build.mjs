import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, runStep } from './programs.mjs';

const INPUTS = ['apps', 'packages', 'services', 'package.json', 'pnpm-lock.yaml', 'tsdown.config.ts'];
const OUTPUTS = ['dist/cli.js', 'dist/page/page.js'];
const NOT_INPUTS = new Set(['node_modules', 'test']);

/** A folder's own time counts too: it is the only trace of a deleted file. */
function lastChange(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  const names = stats?.isDirectory() ? readdirSync(path).filter((name) => !NOT_INPUTS.has(name)) : [];
  return Math.max(stats?.mtimeMs ?? 0, ...names.map((name) => lastChange(join(path, name))));
}

export function isBuilt() {
  const changedAt = Math.max(...INPUTS.map((name) => lastChange(join(ROOT, name))));
  return OUTPUTS.map((name) => join(ROOT, name)).every((file) => existsSync(file) && lastChange(file) > changedAt);
}

export function build() {
  console.error('Building.');
  // The tool's own command line would greet Node 20 with a warning about the tool's next version.
  runStep(
    process.execPath,
    ['--input-type=module', '--eval', "await (await import('tsdown')).build({ logLevel: 'warn' })"],
    {
      advice: 'The build failed. The errors above name the files.',
    },
  );
}
