import { join } from 'node:path';
import { fetchWithApt, PackageTooOldError } from './fetch-with-apt.ts';
import { flawOf, MIN_REDIS_MAJOR, programsNamed, SERVER_NAMES } from './programs.ts';

/** Its message ends with the command that installs one. */
export class NoRedisError extends Error {
  override readonly name = 'NoRedisError';
}

export interface ObtainOptions {
  readonly mayFetch?: boolean;
  readonly onProgress?: (message: string) => void;
  readonly signal?: AbortSignal;
}

const INSTALLERS: Readonly<Record<string, string>> = {
  brew: 'brew install redis',
  dnf: 'sudo dnf install valkey',
  pacman: 'sudo pacman -S valkey',
  apk: 'sudo apk add redis',
  zypper: 'sudo zypper install valkey',
  'apt-get': 'sudo apt-get install redis-server',
};

function advice(isPackageTooOld: boolean): string {
  const container = 'docker run -d -p 127.0.0.1:6379:6379 redis:8 --appendonly yes';
  const elsewhere = `set REDIS_URL=redis://127.0.0.1:6379 after running: ${container}`;
  const installer = Object.entries(INSTALLERS).find(([program]) => programsNamed(program).length > 0)?.[1];
  const command =
    (isPackageTooOld ? undefined : installer) ?? (process.platform === 'darwin' ? INSTALLERS.brew : undefined);
  return command ? `Install it with:\n\n  ${command}\n\nOr ${elsewhere}` : `Put one on PATH, or ${elsewhere}`;
}

/** The path of a Redis or Valkey server that is new enough: from PATH, or else fetched into `folder` once. */
export async function obtainRedisServer(folder: string, options: ObtainOptions): Promise<string> {
  const { mayFetch = true, onProgress, signal } = options;
  const fetchedFolder = join(folder, 'redis-server');
  const fetched = (): string[] => programsNamed('redis-server', fetchedFolder);
  const flaws = new Set<string>();
  const firstUsable = async (programs: readonly string[]): Promise<string | undefined> => {
    for (const program of programs) {
      const flaw = await flawOf(program);
      if (flaw === undefined) return program;
      flaws.add(flaw);
    }
    return undefined;
  };

  let isPackageTooOld = false;
  let server = await firstUsable([...SERVER_NAMES.flatMap((name) => programsNamed(name)), ...fetched()]);
  if (!server && mayFetch && programsNamed('apt-get').length > 0) {
    onProgress?.(`There is no Redis ${MIN_REDIS_MAJOR} on PATH. Unpacking the system's package into ${fetchedFolder}.`);
    await fetchWithApt(fetchedFolder, signal).catch((error: Error) => {
      flaws.add(error.message);
      isPackageTooOld = error instanceof PackageTooOldError;
    });
    signal?.throwIfAborted();
    server = await firstUsable(fetched());
  }
  if (server) return server;
  const reasons = [...flaws].map((flaw) => `  - ${flaw}\n`).join('');
  throw new NoRedisError(
    `Shardyard needs Redis ${MIN_REDIS_MAJOR} or newer, or Valkey, and found none.\n${reasons}${advice(isPackageTooOld)}`,
  );
}
