import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { OperatorError } from '@shardyard/protocol';
import shardyardManifest from '../../../../package.json' with { type: 'json' };
import { PACKAGE_ROOT } from '../package-files.ts';

type StringMap = Readonly<Record<string, string>>;

/** The contents of a `package.json`. */
export interface Manifest {
  readonly scripts?: StringMap;
  readonly dependencies?: StringMap;
  readonly devDependencies?: StringMap;
  readonly [field: string]: unknown;
}

/** Where a new project can install the same Shardyard as the one that is running. */
export interface InstallSource {
  /** The value for `dependencies.shardyard`, such as a version or a git URL. */
  readonly specifier: string;
  /** The path of a tarball to copy into the project, because a Docker build can read only the project's folder. */
  readonly tarball?: string;
  /** Whether the specifier names a folder. That works on this machine, but not in a Docker build. */
  readonly isFolder?: boolean;
}

const SCRIPTS: StringMap = { start: 'shardyard start', test: 'node --test' };
/** Matches the `test` script that `npm init` writes, which may be replaced. */
const PLACEHOLDER_TEST = /no test specified/;
const BYTE_ORDER_MARK = /^\ufeff/;
const NODE_MODULES_IN_PATH = /[\\/]node_modules[\\/]/;

/** Reads the folder's `package.json`. Returns undefined if there is none. */
export function readManifest(folder: string): Manifest | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  let cause: unknown;
  try {
    // Some editors on Windows start a file with a byte order mark, which JSON.parse refuses.
    const manifest: unknown = JSON.parse(readFileSync(path, 'utf8').replace(BYTE_ORDER_MARK, ''));
    if (manifest?.constructor === Object) return manifest as Manifest;
  } catch (error) {
    cause = error;
  }
  throw new OperatorError(`${path} is not a JSON object. Repair or remove it, and run this again.`, { cause });
}

/** Finds out where the running Shardyard was installed from. If that is unknown, it returns Shardyard's own folder. */
export function findInstallSource(): InstallSource {
  const ownFolder: InstallSource = { specifier: `file:${resolve(PACKAGE_ROOT)}`, isFolder: true };
  const nodeModulesIndex = PACKAGE_ROOT.search(NODE_MODULES_IN_PATH);
  if (nodeModulesIndex === -1) return ownFolder;
  // The `package.json` beside `node_modules` names the source. npx writes one too, but a global install does not.
  const installingProject = PACKAGE_ROOT.slice(0, nodeModulesIndex);
  const { dependencies, devDependencies } = readManifest(installingProject) ?? {};
  const specifier = dependencies?.shardyard ?? devDependencies?.shardyard;
  if (specifier === undefined) return ownFolder;
  if (!specifier.startsWith('file:')) return { specifier };
  const tarball = resolve(installingProject, specifier.slice('file:'.length));
  const tarballExists = statSync(tarball, { throwIfNoEntry: false })?.isFile();
  return tarballExists ? { specifier: `file:${basename(tarball)}`, tarball } : ownFolder;
}

/** Returns the manifest with the scripts and dependencies that a bot project needs. Existing ones are kept. */
export function completeManifest(existing: Manifest | undefined, source: InstallSource): Manifest {
  const { scripts = {}, dependencies, devDependencies = {} } = existing ?? {};
  const existingScripts = Object.entries(scripts).filter(([, script]) => !PLACEHOLDER_TEST.test(script));
  // Shardyard moves to `dependencies`, because the Docker image does not install `devDependencies`.
  const { shardyard: devSpecifier, ...otherDevDependencies } = devDependencies;
  const existingSpecifier = dependencies?.shardyard ?? devSpecifier;
  // A local path is replaced by the tarball that is copied into the project, so that a Docker build can read it.
  const isReplacedByTarball = existingSpecifier?.startsWith('file:') && source.tarball;
  const shardyard = existingSpecifier === undefined || isReplacedByTarball ? source.specifier : existingSpecifier;
  return {
    ...(existing ?? { private: true, type: 'module' }),
    scripts: { ...SCRIPTS, ...Object.fromEntries(existingScripts) },
    dependencies: { ...dependencies, shardyard },
    devDependencies: { '@types/node': shardyardManifest.devDependencies['@types/node'], ...otherDevDependencies },
  };
}
