import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { manifestOf, ROOT, runStep } from './programs.mjs';

/** What each scope leaves out. Each holds the ones before it. */
const LEFT_OUT = { product: ['harness', 'tests', 'bench'], test: ['bench'], bench: [] };
const SCOPES = Object.keys(LEFT_OUT);
const MODULES = join(ROOT, 'node_modules');
const RECORD = join(MODULES, '.shardyard-install');
/** Settings of the npm that called us, which would bend the nested install: `npm pack --dry-run`, `npm install -g`. */
const CALLERS_SETTINGS = /^npm_config_(dry_run|global|location|prefix|local_prefix|omit|production|json|force|call)$/i;

export const isUnderPnpm = () => process.env.npm_config_user_agent?.startsWith('pnpm/') === true;

const foldersIn = (parent) => readdirSync(join(ROOT, parent)).map((name) => join(ROOT, parent, name));
const members = () => [
  ...['apps', 'packages', 'services'].flatMap(foldersIn),
  ...['tests', 'tests/harness', 'bench'].map((path) => join(ROOT, path)),
];

function fingerprint() {
  const hash = createHash('sha256').update(`${process.platform} ${process.arch}`);
  for (const name of ['pnpm-lock.yaml', 'pnpm-workspace.yaml']) hash.update(readFileSync(join(ROOT, name)));
  return hash.digest('hex');
}

/** npm knows nothing of the workspace, and rearranges what pnpm has linked. */
const wasInstalledByNpm = () => existsSync(join(MODULES, '.package-lock.json'));

function recordedScope() {
  const [scope, installed] = existsSync(RECORD) ? readFileSync(RECORD, 'utf8').split(' ') : [];
  const { dependencies, devDependencies } = manifestOf(ROOT);
  const isWhole = Object.keys({ ...dependencies, ...devDependencies }).every((name) => existsSync(join(MODULES, name)));
  return isWhole && installed === fingerprint() && !wasInstalledByNpm() ? scope : undefined;
}

function pnpmCommand() {
  const { packageManager } = manifestOf(ROOT);
  const { npm_execpath: caller = '' } = process.env;
  const isScript = /\.[cm]?js$/.test(caller);
  const callerCommand = isScript ? [process.execPath, caller] : [caller];
  // pnpm switches to the pinned version by itself.
  if (caller && isUnderPnpm()) return callerCommand;
  const npm = caller.endsWith('npm-cli.js') ? callerCommand : ['npm'];
  return [...npm, 'exec', '--yes', '--prefer-offline', '--loglevel=error', '--', packageManager];
}

/** Installs the scope with the pinned pnpm, unless the lock file's packages are there already. */
export function install(scope) {
  if (SCOPES.indexOf(recordedScope()) >= SCOPES.indexOf(scope)) return;
  console.error('Installing the workspace with pnpm. The first time takes a minute.');
  if (wasInstalledByNpm()) {
    for (const folder of [ROOT, ...members()]) rmSync(join(folder, 'node_modules'), { recursive: true, force: true });
  }
  const filters = LEFT_OUT[scope].map((name) => `--filter=!@shardyard/${name}`);
  const flags = ['--frozen-lockfile', '--ignore-scripts', '--yes', '--reporter=append-only', '--loglevel=error'];
  // npm crashes on pnpm's usual tree of links, so someone who uses only npm gets a flat one.
  const hasLinkedTree = existsSync(join(MODULES, '.pnpm', 'node_modules'));
  if (!isUnderPnpm() && !hasLinkedTree) flags.push('--config.node-linker=hoisted');
  const [command, ...args] = pnpmCommand();
  const env = Object.entries(process.env).filter(([name]) => !CALLERS_SETTINGS.test(name));
  runStep(command, [...args, 'install', ...flags, ...filters], {
    // The build's tools are development dependencies.
    env: { ...Object.fromEntries(env), NODE_ENV: 'development' },
    advice:
      'The install failed. Check that the npm registry can be reached, and run this again. ' +
      'If you changed a package.json, run `npx pnpm install` to update the lock file.',
  });
  writeFileSync(RECORD, `${scope} ${fingerprint()}`);
}
