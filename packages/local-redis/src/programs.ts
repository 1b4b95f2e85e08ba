import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { promisify } from 'node:util';

export const SERVER_NAMES: readonly string[] = ['redis-server', 'valkey-server'];
export const MIN_REDIS_MAJOR = 7;

/** Every file of that name in the search path, in its order. */
export function programsNamed(name: string, searchPath: string = process.env.PATH ?? ''): string[] {
  const file = process.platform === 'win32' ? `${name}.exe` : name;
  const folders = searchPath.split(delimiter).filter(Boolean);
  return [...new Set(folders.map((folder) => resolve(folder, file)))].filter((path) => existsSync(path));
}

/** Why the program cannot serve, or undefined if it can. */
export async function flawOf(program: string): Promise<string | undefined> {
  try {
    const { stdout } = await promisify(execFile)(program, ['--version'], { timeout: 20_000 });
    const [, version, major] = /\bv=((\d+)[\d.]*)/.exec(stdout) ?? [];
    return Number(major) >= MIN_REDIS_MAJOR ? undefined : `${program} is version ${version ?? 'unknown'}`;
  } catch (error) {
    const { stderr, code } = error as { stderr?: string; code?: unknown };
    return `${program} does not run (${stderr?.trim() || code})`;
  }
}
