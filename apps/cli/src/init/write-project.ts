import { randomBytes } from 'node:crypto';
import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { renderEnvExample } from '@shardyard/config';
import { OperatorError } from '@shardyard/protocol';
import { PACKAGE_ROOT } from '../package-files.ts';
import { completeManifest, findInstallSource, readManifest } from './manifest.ts';

/** What `writeProject` did, for the message that `shardyard init` prints. */
export interface WrittenProject {
  readonly written: readonly string[];
  /** Files that already existed with other contents, and were not changed. */
  readonly kept: readonly string[];
  /** Whether the project depends on a folder outside itself, which a Docker build cannot read. */
  readonly dependsOnFolder: boolean;
}

const GIT_IGNORED = ['node_modules/', '.env', '.shardyard/', '/data/'];
const FIRST_LINE = /^.*/;
/** The commented-out lines of `.env.example` that get a random value in a new project. */
const EMPTY_SECRET_LINE = /^# (PROXY_SECRET|GRAFANA_PASSWORD)=$/gm;
const TSCONFIG = {
  compilerOptions: {
    target: 'es2023',
    module: 'preserve',
    types: ['node'],
    strict: true,
    allowImportingTsExtensions: true,
    skipLibCheck: true,
    noEmit: true,
  },
  include: ['bot'],
};

const readPackageFile = (path: string): Buffer => readFileSync(join(PACKAGE_ROOT, path));
const readTemplate = (path: string): Buffer => readPackageFile(`deploy/project/${path}`);
const asJson = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

function envWithFreshSecrets(): string {
  return renderEnvExample()
    .replace(FIRST_LINE, '# Keep this file out of version control. Commented lines show the defaults.')
    .replace(EMPTY_SECRET_LINE, (_line, name) => `${name}=${randomBytes(24).toString('hex')}`);
}

function listPackageFiles(folder: string): string[] {
  return readdirSync(join(PACKAGE_ROOT, folder))
    .map((name) => `${folder}/${name}`)
    .flatMap((path) => (statSync(join(PACKAGE_ROOT, path)).isDirectory() ? listPackageFiles(path) : path));
}

/** Lets the user of the handler's container read a module and its folder, which a strict umask would prevent. */
function shareWithContainer(path: string): void {
  chmodSync(path, 0o644);
  chmodSync(dirname(path), statSync(dirname(path)).mode | 0o055);
}

/** Adds the missing lines to `.gitignore`. Returns whether any were missing. */
function completeGitignore(folder: string): boolean {
  const path = join(folder, '.gitignore');
  const text = existsSync(path) ? readFileSync(path, 'utf8') : '';
  const missing = GIT_IGNORED.filter((entry) => !text.split(/\r?\n/).includes(entry));
  const lacksFinalLineBreak = text !== '' && !text.endsWith('\n');
  if (missing.length > 0) appendFileSync(path, `${lacksFinalLineBreak ? '\n' : ''}${missing.join('\n')}\n`);
  return missing.length > 0;
}

/** Writes a bot project into the folder. It replaces no file, and only adds to `package.json` and `.gitignore`. */
export function writeProject(folder: string): WrittenProject {
  const existing = readManifest(folder);
  if (existing?.name === 'shardyard') {
    throw new OperatorError('A package named shardyard cannot depend on Shardyard. Name a folder for the bot.');
  }
  const source = findInstallSource();
  const manifest = completeManifest(existing, source);
  const isSourceUsed = manifest.dependencies?.shardyard === source.specifier;
  const files = new Map<string, string | Buffer>([
    ['.env', envWithFreshSecrets()],
    ['.env.example', renderEnvExample()],
    ['README.md', readTemplate('README.md')],
    ['tsconfig.json', asJson(TSCONFIG)],
    ['Dockerfile', readTemplate('Dockerfile')],
    ['.dockerignore', readTemplate('dockerignore')],
    ...['docker-compose.yml', ...listPackageFiles('deploy/grafana')].map(
      (path) => [path, readPackageFile(path)] as const,
    ),
  ]);
  // The example is written only into an empty `bot/`, because its commands could clash with those of existing modules.
  if (!existsSync(join(folder, 'bot')) || readdirSync(join(folder, 'bot')).length === 0) {
    for (const path of ['bot/hello.ts', 'test/hello.test.mjs']) files.set(path, readTemplate(path));
  }
  if (source.tarball && isSourceUsed) files.set(basename(source.tarball), readFileSync(source.tarball));

  mkdirSync(folder, { recursive: true });
  const hasChangedGitignore = completeGitignore(folder);
  const written = hasChangedGitignore ? ['.gitignore'] : [];
  const kept: string[] = [];
  for (const [name, contents] of files) {
    const path = join(folder, name);
    if (!existsSync(path)) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, contents, { flag: 'wx', mode: name === '.env' ? 0o600 : 0o644 });
      written.push(name);
      if (name.startsWith('bot/')) shareWithContainer(path);
    } else if (!statSync(path).isFile() || !readFileSync(path).equals(Buffer.from(contents))) kept.push(name);
  }
  if (!isDeepStrictEqual(manifest, existing)) {
    writeFileSync(join(folder, 'package.json'), asJson(manifest));
    written.push('package.json');
  }
  return { written, kept, dependsOnFolder: isSourceUsed && source.isFolder === true };
}
