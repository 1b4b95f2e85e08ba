import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { MIN_REDIS_MAJOR } from './programs.ts';

const FLAVOURS = ['redis', 'valkey'];
const STEP_LIMIT_MS = 300_000;
/** The system's hooks expect root, and its own lists. */
const HOOKS = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success', 'Post-Invoke-Stats'];

export class PackageTooOldError extends Error {}

type Run = (command: string, ...args: string[]) => Promise<string>;

/** apt with the system's sources and keys, but lists and downloads of its own, which need no root. */
async function privateSettings(scratch: string): Promise<string[]> {
  const [lists, cache, file] = [join(scratch, 'lists'), join(scratch, 'cache'), join(scratch, 'apt.conf')];
  for (const folder of [lists, join(cache, 'archives')]) await mkdir(join(folder, 'partial'), { recursive: true });
  await writeFile(file, HOOKS.map((hook) => `#clear APT::Update::${hook};\n`).join(''));
  const options = [
    `Dir::State::Lists=${lists}`,
    `Dir::Cache=${cache}`,
    'Dir::Cache::Archives=archives',
    'Debug::NoLocking=true',
    'Acquire::Languages=none',
    'Acquire::Retries=1',
    'Acquire::http::Timeout=20',
  ];
  return ['-c', file, ...options.flatMap((option) => ['-o', option])];
}

async function download(run: Run, scratch: string): Promise<string> {
  const settings = await privateSettings(scratch);
  // One dead source fails the update, though the others may be all that we need.
  const updateFailure = await run('apt-get', ...settings, 'update').then(
    () => undefined,
    (error: Error) => error,
  );
  let isOffered = false;
  for (const flavour of FLAVOURS) {
    const policy = await run('apt-cache', ...settings, 'policy', `${flavour}-tools`);
    const major = /Candidate: (?:\d+:)?(\d+)/.exec(policy)?.[1];
    isOffered ||= major !== undefined;
    if (Number(major ?? 0) < MIN_REDIS_MAJOR) continue;
    // The tools package holds the server's program. apt adds the libraries that this system lacks.
    const flags = ['--download-only', '--reinstall', '--no-install-recommends', '--yes'];
    await run('apt-get', ...settings, 'install', ...flags, `${flavour}-tools`);
    return flavour;
  }
  if (isOffered) throw new PackageTooOldError(`apt offers no version ${MIN_REDIS_MAJOR} or newer`);
  throw updateFailure ?? new Error('apt found no package. Its sources may be out of reach');
}

async function unpack(run: Run, scratch: string, flavour: string): Promise<string> {
  const [archives, root] = [join(scratch, 'cache', 'archives'), join(scratch, 'root')];
  // A C library works only with its own loader, so the system's stays in use.
  const wanted = (await readdir(archives)).filter((name) => name.endsWith('.deb') && !/^libc(6|-bin)_/.test(name));
  for (const name of wanted) await run('dpkg-deb', '--extract', join(archives, name), root);

  const files = await readdir(root, { recursive: true });
  const libraries = new Set(files.filter((file) => /^(usr\/)?lib\/.*\.so(\.\d+)*$/.test(file)).map(dirname));
  const libraryPath = [...libraries].map((folder) => `$root/${folder}`).join(':');
  // One program is server and checker, and its name decides which.
  const server = join(root, 'usr', 'bin', `${flavour}-server`);
  if (!existsSync(server)) await symlink(`${flavour}-check-rdb`, server);
  for (const tool of ['server', 'cli']) {
    const script = `#!/bin/sh\nroot="\${0%/*}"\nLD_LIBRARY_PATH="${libraryPath}" exec "$root/usr/bin/${flavour}-${tool}" "$@"\n`;
    await writeFile(join(root, `redis-${tool}`), script, { mode: 0o755 });
  }
  return root;
}

/** Unpacks Debian's or Ubuntu's Redis, so that `<target>/redis-server` runs it. Nothing outside `target` changes. */
export async function fetchWithApt(target: string, signal?: AbortSignal): Promise<void> {
  const run: Run = async (command, ...args) => {
    const options = { signal, timeout: STEP_LIMIT_MS, maxBuffer: 2 ** 24, env: { ...process.env, LC_ALL: 'C' } };
    try {
      return (await promisify(execFile)(command, args, options)).stdout;
    } catch (error) {
      const { stderr = '', code } = error as { stderr?: string; code?: unknown };
      // A source's address can hold a password.
      const said = /^E: (.*)/m.exec(stderr)?.[1]?.replace(/\/\/[^/\s]*@/g, '//');
      throw new Error(`${command} failed: ${said ?? code ?? 'it took too long'}`);
    }
  };
  await mkdir(dirname(target), { recursive: true, mode: 0o700 });
  const scratch = await mkdtemp(`${target}-download-`);
  try {
    const unpacked = await unpack(run, scratch, await download(run, scratch));
    await rm(target, { recursive: true, force: true });
    await rename(unpacked, target);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
