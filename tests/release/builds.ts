import { join } from 'node:path';
import { Child, type Env, PROJECT_ROOT } from '@shardyard/harness';
import { RELEASES } from './releases.ts';

/** A checkout with its `dist` folder. */
export interface Build {
  readonly name: string;
  readonly root: string;
}

export interface Release extends Build {
  readonly commit: string;
}

export interface CommandResult {
  readonly code: number | null;
  readonly output: string;
}

const COMMAND_LIMIT_MS = 60_000;

/** Git ignores this folder. */
export const RELEASES_FOLDER: string = join(PROJECT_ROOT, '.shardyard', 'releases');

export const workingTree: Build = { name: 'working tree', root: PROJECT_ROOT };

export const releases: readonly Release[] = RELEASES.map((commit) => ({
  commit,
  name: commit.slice(0, 7),
  root: join(RELEASES_FOLDER, commit),
}));

/** The `shardyard` command of a build. It sees no `.env` and no variable of the developer, and cannot find Discord. */
export function commandOf(build: Build, args: readonly string[], env: Env = {}): Child {
  return new Child({
    command: process.execPath,
    args: [join(build.root, 'dist', 'cli.js'), ...args],
    cwd: import.meta.dirname,
    env: { PATH: process.env.PATH, DISCORD_API_URL: 'http://127.0.0.1:9/api', ...env },
  });
}

export async function runToEnd(child: Child): Promise<CommandResult> {
  const limit = setTimeout(() => child.signal('SIGKILL'), COMMAND_LIMIT_MS);
  const code = await child.spawn().exited;
  clearTimeout(limit);
  return { code, output: child.output };
}
