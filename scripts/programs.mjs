import { spawnSync } from 'node:child_process';
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const ROOT = dirname(dirname(fileURLToPath(import.meta.url)));

/** Its message says what went wrong and what to do. */
export class SetupError extends Error {}

export const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** The script behind an installed package's command of the same name. */
export function toolPath(name) {
  const folder = realpathSync(join(ROOT, 'node_modules', name));
  const { bin } = manifestOf(folder);
  return join(folder, bin[name] ?? bin);
}

/** Runs a step of the set-up. It prints to standard error, because `npm pack --json` owns standard output. */
export function runStep(command, args, { advice, env }) {
  const shell = process.platform === 'win32' && command === 'npm';
  const { status, signal } = spawnSync(command, args, { cwd: ROOT, env, shell, stdio: ['ignore', 2, 2] });
  if (signal === 'SIGINT') process.exit(130);
  if (status !== 0) throw new SetupError(advice);
}

/** Becomes the program, so that no process stands between it and a signal. */
export async function runHere(script, args) {
  process.argv = [process.execPath, script, ...args];
  await import(pathToFileURL(script).href);
}
