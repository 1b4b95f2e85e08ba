import { chmodSync, copyFileSync, existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PROJECT_ROOT } from '@shardyard/harness';
import { run } from './run.ts';

/** Copies the working tree as `git clone` or `git pull` would under umask 077, and opens `bot/` as the manual says. */
export async function copyWorkingTree(folder: string): Promise<void> {
  const listing = await run(['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: PROJECT_ROOT,
  });
  for (const name of listing.split('\0').filter((one) => one && existsSync(join(PROJECT_ROOT, one)))) {
    const [source, target] = [join(PROJECT_ROOT, name), join(folder, name)];
    mkdirSync(dirname(target), { recursive: true, mode: 0o700 });
    copyFileSync(source, target);
    chmodSync(target, statSync(source).mode & 0o700);
  }
  await run(['chmod', '-R', 'a+rX', 'bot'], { cwd: folder });
}

export async function copyRelease(folder: string, commit: string): Promise<void> {
  mkdirSync(folder);
  const script = 'git archive "$0" | tar -x --no-same-owner -C "$1"';
  await run(['bash', '-o', 'pipefail', '-c', script, commit, folder], { cwd: PROJECT_ROOT });
}

/** Makes a project as the manual says, from a tarball of the working tree. `init` runs under umask 077. */
export async function initProject(folder: string): Promise<void> {
  mkdirSync(folder);
  const pack = ['npm', 'pack', '--ignore-scripts', '--json', '--pack-destination', dirname(folder)];
  const [{ filename }] = JSON.parse(await run(pack, { cwd: PROJECT_ROOT }));
  writeFileSync(join(folder, 'package.json'), '{ "name": "my-bot", "private": true, "type": "module" }');
  const install = 'npm install --prefer-offline --no-audit --no-fund';
  await run(['sh', '-c', `${install} ../${filename} && umask 077 && npx shardyard init && ${install}`], {
    cwd: folder,
  });
}
