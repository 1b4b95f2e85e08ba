import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { OperatorError } from '@shardyard/protocol';
import own from '../../../../package.json' with { type: 'json' };
import { PACKAGE_ROOT } from '../package-files.ts';

type Names = Readonly<Record<string, string>>;

export interface Manifest {
  readonly scripts?: Names;
  readonly dependencies?: Names;
  readonly devDependencies?: Names;
  readonly [field: string]: unknown;
}

/** How a project gets the same Shardyard as the one that is running. */
export interface Origin {
  readonly specifier: string;
  /** A tarball to copy into the project, since an image is built from that folder alone. */
  readonly tarball?: string;
  /** A link to a folder works on this machine but not in an image. */
  readonly isLink?: boolean;
}

const SCRIPTS: Names = { start: 'shardyard start', test: 'node --test' };
/** What `npm init` writes. */
const PLACEHOLDER_TEST = /no test specified/;

export function readManifest(folder: string): Manifest | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  try {
    const manifest: unknown = JSON.parse(readFileSync(path, 'utf8').replace(/^\ufeff/, ''));
    if (manifest?.constructor === Object) return manifest as Manifest;
  } catch {}
  throw new OperatorError(`${path} is not a JSON object. Repair or remove it, and run this again.`);
}

export function findOrigin(): Origin {
  const link: Origin = { specifier: `file:${resolve(PACKAGE_ROOT)}`, isLink: true };
  const modulesAt = PACKAGE_ROOT.search(/[\\/]node_modules[\\/]/);
  if (modulesAt === -1) return link;
  // npx keeps a manifest beside its node_modules too. A global install has none.
  const installer = PACKAGE_ROOT.slice(0, modulesAt);
  const { dependencies, devDependencies } = readManifest(installer) ?? {};
  const specifier = dependencies?.shardyard ?? devDependencies?.shardyard;
  if (specifier === undefined) return link;
  if (!specifier.startsWith('file:')) return { specifier };
  const tarball = resolve(installer, specifier.slice('file:'.length));
  const isThere = statSync(tarball, { throwIfNoEntry: false })?.isFile();
  return isThere ? { specifier: `file:${basename(tarball)}`, tarball } : link;
}

/** Adds what a bot project needs, and keeps what is there. */
export function completeManifest(existing: Manifest | undefined, origin: Origin): Manifest {
  const { scripts = {}, dependencies, devDependencies = {} } = existing ?? {};
  const ownScripts = Object.entries(scripts).filter(([, script]) => !PLACEHOLDER_TEST.test(script));
  // The image leaves development dependencies out.
  const { shardyard: asTool, ...tools } = devDependencies;
  const named = dependencies?.shardyard ?? asTool;
  const shardyard = named === undefined || (named.startsWith('file:') && origin.tarball) ? origin.specifier : named;
  return {
    ...(existing ?? { private: true, type: 'module' }),
    scripts: { ...SCRIPTS, ...Object.fromEntries(ownScripts) },
    dependencies: { ...dependencies, shardyard },
    devDependencies: { '@types/node': own.devDependencies['@types/node'], ...tools },
  };
}
