import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { MIN_REDIS_MAJOR } from './programs.ts';

/** In the output of `apt-cache policy`, the group is the major version that apt would install. */
const CANDIDATE_MAJOR_VERSION = /Candidate: (?:\d+:)?(\d+)/;
const LIBC_PACKAGE = /^libc(6|-bin)_/;
const SHARED_LIBRARY = /^(usr\/)?lib\/.*\.so(\.\d+)*$/;
const APT_ERROR_LINE = /^E: (.*)/m;
const CREDENTIALS_IN_URL = /\/\/[^/\s]*@/g;

const SERVER_PRODUCTS = ['redis', 'valkey'];
const COMMAND_TIMEOUT_MS = 300_000;
/** These hooks of `apt-get update` are switched off, because they need root and the system's own package lists. */
const UPDATE_HOOKS = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success', 'Post-Invoke-Stats'];

/** apt offers Redis or Valkey, but only in a version that is too old. */
export class PackageTooOldError extends Error {}

/** Runs a program and resolves to its standard output. */
type RunCommand = (command: string, ...args: string[]) => Promise<string>;

/**
 * Returns the arguments that make apt keep its package lists and downloads in `scratch`, so that it needs no root. apt
 * still uses the system's sources and keys.
 */
async function preparePrivateApt(scratch: string): Promise<string[]> {
  const lists = join(scratch, 'lists');
  const cache = join(scratch, 'cache');
  const file = join(scratch, 'apt.conf');
  for (const folder of [lists, join(cache, 'archives')]) await mkdir(join(folder, 'partial'), { recursive: true });
  await writeFile(file, UPDATE_HOOKS.map((hook) => `#clear APT::Update::${hook};\n`).join(''));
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

/** Downloads the packages of the first product that is new enough, and returns its name: `redis` or `valkey`. */
async function download(run: RunCommand, scratch: string): Promise<string> {
  const settings = await preparePrivateApt(scratch);
  // One unreachable source makes the update fail, although another source may have the package. So the error is thrown
  // only if no package is found.
  const updateFailure = await run('apt-get', ...settings, 'update').then(
    () => undefined,
    (error: Error) => error,
  );
  let isOffered = false;
  for (const product of SERVER_PRODUCTS) {
    const policy = await run('apt-cache', ...settings, 'policy', `${product}-tools`);
    const major = CANDIDATE_MAJOR_VERSION.exec(policy)?.[1];
    isOffered ||= major !== undefined;
    if (Number(major ?? 0) < MIN_REDIS_MAJOR) continue;
    // The tools package holds the server's program. apt adds the libraries that this system lacks.
    const flags = ['--download-only', '--reinstall', '--no-install-recommends', '--yes'];
    await run('apt-get', ...settings, 'install', ...flags, `${product}-tools`);
    return product;
  }
  if (isOffered) throw new PackageTooOldError(`apt offers no version ${MIN_REDIS_MAJOR} or newer`);
  throw updateFailure ?? new Error('apt found no package. Its sources may be unreachable');
}

/**
 * Extracts the packages into one folder and returns it. The scripts `redis-server` and `redis-cli` in that folder run
 * the programs with the extracted libraries.
 */
async function unpack(run: RunCommand, scratch: string, product: string): Promise<string> {
  const archives = join(scratch, 'cache', 'archives');
  const root = join(scratch, 'root');
  // libc is not extracted. It works only with its own dynamic loader, so the system's libc must stay in use.
  const wanted = (await readdir(archives)).filter((name) => name.endsWith('.deb') && !LIBC_PACKAGE.test(name));
  for (const name of wanted) await run('dpkg-deb', '--extract', join(archives, name), root);

  const files = await readdir(root, { recursive: true });
  const libraries = new Set(files.filter((file) => SHARED_LIBRARY.test(file)).map(dirname));
  const libraryPath = [...libraries].map((folder) => `$root/${folder}`).join(':');
  // The server and `check-rdb` are the same program, which chooses what to do by the name that it is started under.
  const server = join(root, 'usr', 'bin', `${product}-server`);
  if (!existsSync(server)) await symlink(`${product}-check-rdb`, server);
  for (const tool of ['server', 'cli']) {
    // In the shell, `${0%/*}` is the folder of the script. So the script still works after the folder is moved.
    const script = `#!/bin/sh\nroot="\${0%/*}"\nLD_LIBRARY_PATH="${libraryPath}" exec "$root/usr/bin/${product}-${tool}" "$@"\n`;
    await writeFile(join(root, `redis-${tool}`), script, { mode: 0o755 });
  }
  return root;
}

/** Unpacks Debian's or Ubuntu's Redis, so that `<target>/redis-server` runs it. Nothing outside `target` changes. */
export async function fetchWithApt(target: string, signal?: AbortSignal): Promise<void> {
  const run: RunCommand = async (command, ...args) => {
    const options = { signal, timeout: COMMAND_TIMEOUT_MS, maxBuffer: 2 ** 24, env: { ...process.env, LC_ALL: 'C' } };
    try {
      return (await promisify(execFile)(command, args, options)).stdout;
    } catch (error) {
      const { stderr = '', code } = error as { stderr?: string; code?: unknown };
      // The address of a source can hold a password. It is removed here, and the original error is not kept as a cause.
      const aptMessage = APT_ERROR_LINE.exec(stderr)?.[1]?.replace(CREDENTIALS_IN_URL, '//');
      throw new Error(`${command} failed: ${aptMessage ?? code ?? 'it took too long'}`);
    }
  };
  await mkdir(dirname(target), { recursive: true, mode: 0o700 });
  const scratch = await mkdtemp(`${target}-download-`);
  try {
    const product = await download(run, scratch);
    const unpacked = await unpack(run, scratch, product);
    await rm(target, { recursive: true, force: true });
    await rename(unpacked, target);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
