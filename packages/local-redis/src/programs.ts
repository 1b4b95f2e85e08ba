import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { promisify } from 'node:util';

export const SERVER_NAMES: readonly string[] = ['redis-server', 'valkey-server'];
export const MIN_REDIS_MAJOR = 7;
const VERSION_TIMEOUT_MS = 20_000;
/** Matches `v=7.2.4` in the output of `--version`. The groups are the whole version and the major version. */
const VERSION = /\bv=((\d+)[\d.]*)/;

/** Returns the path of every program with that name in the search path, in the order of the search path. */
export function programsNamed(name: string, searchPath: string = process.env.PATH ?? ''): string[] {
  const file = process.platform === 'win32' ? `${name}.exe` : name;
  const folders = searchPath.split(delimiter).filter(Boolean);
  return [...new Set(folders.map((folder) => resolve(folder, file)))].filter((path) => existsSync(path));
}

/** Returns the reason why a Redis server's program cannot be used, or undefined if it runs and is new enough. */
export async function whyUnusable(program: string): Promise<string | undefined> {
  try {
    const { stdout } = await promisify(execFile)(program, ['--version'], { timeout: VERSION_TIMEOUT_MS });
    const [, version, major] = VERSION.exec(stdout) ?? [];
    return Number(major) >= MIN_REDIS_MAJOR ? undefined : `${program} is version ${version ?? 'unknown'}`;
  } catch (error) {
    const { stderr, code } = error as { stderr?: string; code?: unknown };
    return `${program} does not run (${stderr?.trim() || code})`;
  }
}
