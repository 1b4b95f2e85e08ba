import { join } from 'node:path';
import { fetchWithApt, PackageTooOldError } from './fetch-with-apt.ts';
import { MIN_REDIS_MAJOR, programsNamed, SERVER_NAMES, whyUnusable } from './programs.ts';

/** No usable Redis server was found. The message gives the reasons, and ends with a command that installs one. */
export class NoRedisError extends Error {
  override readonly name = 'NoRedisError';
}

export interface ObtainOptions {
  /** Whether a server may be downloaded with apt if none is installed. True by default. */
  readonly mayFetch?: boolean;
  readonly onProgress?: (message: string) => void;
  readonly signal?: AbortSignal;
}

/** For each package manager, the command that installs a server. */
const INSTALL_COMMANDS: Readonly<Record<string, string>> = {
  brew: 'brew install redis',
  dnf: 'sudo dnf install valkey',
  pacman: 'sudo pacman -S valkey',
  apk: 'sudo apk add redis',
  zypper: 'sudo zypper install valkey',
  'apt-get': 'sudo apt-get install redis-server',
};

function installAdvice(isPackageTooOld: boolean): string {
  const container = 'docker run -d -p 127.0.0.1:6379:6379 redis:8 --appendonly yes';
  const useContainer = `set REDIS_URL=redis://127.0.0.1:6379 after running: ${container}`;
  const installer = Object.entries(INSTALL_COMMANDS).find(([program]) => programsNamed(program).length > 0)?.[1];
  let command = isPackageTooOld ? undefined : installer;
  if (process.platform === 'darwin') command ??= INSTALL_COMMANDS.brew;
  return command ? `Install it with:\n\n  ${command}\n\nOr ${useContainer}` : `Put one on PATH, or ${useContainer}`;
}

/**
 * Returns the path of a Redis or Valkey server that is new enough. It looks on PATH first. If there is none, it
 * downloads one into `folder`, where later calls find it. `shardyard start`, `startBot` and the tests use it.
 */
export async function obtainRedisServer(folder: string, options: ObtainOptions): Promise<string> {
  const { mayFetch = true, onProgress, signal } = options;
  const fetchedFolder = join(folder, 'redis-server');
  const fetched = (): string[] => programsNamed('redis-server', fetchedFolder);
  const problems = new Set<string>();
  const firstUsable = async (programs: readonly string[]): Promise<string | undefined> => {
    for (const program of programs) {
      const problem = await whyUnusable(program);
      if (problem === undefined) return program;
      problems.add(problem);
    }
    return undefined;
  };

  let isPackageTooOld = false;
  let server = await firstUsable([...SERVER_NAMES.flatMap((name) => programsNamed(name)), ...fetched()]);
  if (!server && mayFetch && programsNamed('apt-get').length > 0) {
    onProgress?.(`There is no Redis ${MIN_REDIS_MAJOR} on PATH. Unpacking the system's package into ${fetchedFolder}.`);
    await fetchWithApt(fetchedFolder, signal).catch((error: Error) => {
      problems.add(error.message);
      isPackageTooOld = error instanceof PackageTooOldError;
    });
    signal?.throwIfAborted();
    server = await firstUsable(fetched());
  }
  if (server) return server;
  const reasons = [...problems].map((problem) => `  - ${problem}\n`).join('');
  throw new NoRedisError(
    `Shardyard needs Redis ${MIN_REDIS_MAJOR} or newer, or Valkey, and found none.\n${reasons}${installAdvice(isPackageTooOld)}`,
  );
}
