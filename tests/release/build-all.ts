import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Build, type Release, releases, workingTree } from './builds.ts';

const BUILD_LIMIT_MS = 600_000;

/** A build must use its own tools, so it gets nothing of this checkout or of the tool that runs these checks. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_(execpath|config_user_agent)|NODE_(ENV|PATH))$/.test(name)),
  ),
  PATH: process.env.PATH?.split(delimiter)
    .filter((part) => !part.startsWith(workingTree.root))
    .join(delimiter),
};

function build({ root }: Build): void {
  execFileSync('npm', ['run', '--silent', 'build'], { cwd: root, env, stdio: 'inherit', timeout: BUILD_LIMIT_MS });
}

function extract({ commit, root }: Release): void {
  const cwd = workingTree.root;
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd }).status !== 0) {
    throw new Error(
      `The release ${commit} is not in this clone. Run \`git fetch --unshallow\`, or make CI clone the whole history. ` +
        'If the clone is not shallow, correct the commit in tests/release/releases.ts.',
    );
  }
  rmSync(root, { recursive: true, force: true });
  mkdirSync(root, { recursive: true });
  const archive = join(root, 'release.tar');
  execFileSync('git', ['archive', '--output', archive, commit], { cwd });
  execFileSync('tar', ['-xf', archive], { cwd: root });
  rmSync(archive);
}

/** Builds the working tree, and each release that has not been built yet. */
export default function buildAll(): void {
  for (const release of releases) {
    // This file is written last, so a build that was interrupted is not used again.
    const marker = join(release.root, '.built');
    if (existsSync(marker)) continue;
    extract(release);
    build(release);
    writeFileSync(marker, '');
  }
  build(workingTree);
}
