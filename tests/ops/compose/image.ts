import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, posix, relative } from 'node:path';
import { promisify } from 'node:util';
import dockerignore from '@balena/dockerignore';

export interface Image {
  /** The folder that stands for `/`. */
  readonly root: string;
  readonly env: Record<string, string>;
  workdir: string;
  user: string;
  entrypoint: string[];
}

const CONTAINER_PATH = /(?<=^|[\s=:(])\/(app|source|secrets|data)\b/g;
const RUN_LIMIT_MS = 300_000;
/** Too large to walk for the sake of an exception inside. */
const VAST_FOLDERS = ['node_modules', '.git'];

/** Moves the absolute paths that the containers use below a folder of ours. */
export const relocate = (text: string, rootOf: (top: string) => string): string =>
  text.replace(CONTAINER_PATH, (path, top) => join(rootOf(top), path));

export function isLeftOut(folder: string): (path: string) => boolean {
  const rules = dockerignore({ ignorecase: false }).add(readFileSync(join(folder, '.dockerignore'), 'utf8'));
  return (path) => rules.ignores(path);
}

function copyContext(folder: string, context: string): void {
  const ignores = isLeftOut(folder);
  const walk = (parent: string): void => {
    for (const entry of readdirSync(parent, { withFileTypes: true })) {
      const path = relative(folder, join(parent, entry.name));
      if (!entry.isDirectory()) {
        if (!ignores(path)) cpSync(join(folder, path), join(context, path));
      } else if (!ignores(path) || !VAST_FOLDERS.includes(entry.name)) walk(join(folder, path));
    }
  };
  walk(folder);
}

function copy(words: string[], from: string, image: Image): void {
  const target = words.at(-1);
  const into = join(image.root, posix.resolve(image.workdir, target));
  for (const source of words.slice(0, -1).map((word) => join(from, word))) {
    const pattern = new RegExp(`^${basename(source).replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
    const names = readdirSync(dirname(source)).filter((name) => pattern.test(name));
    if (!source.includes('*') && !existsSync(source)) throw new Error(`COPY cannot find ${relative(from, source)}.`);
    for (const path of names.map((name) => join(dirname(source), name))) {
      const isIntoFolder = target.endsWith('/') && !statSync(path).isDirectory();
      cpSync(path, isIntoFolder ? join(into, basename(path)) : into, { recursive: true, verbatimSymlinks: true });
    }
  }
}

async function run(script: string, image: Image): Promise<void> {
  const local = relocate(script, () => image.root).replace('-o node', `-o ${process.getuid()}`);
  const options = {
    cwd: join(image.root, image.workdir),
    env: { ...process.env, ...image.env },
    timeout: RUN_LIMIT_MS,
  };
  await promisify(execFile)('sh', ['-c', local], options);
}

/** Carries out a Dockerfile's steps on this machine, each stage in a folder of its own below `scratch`. */
export async function buildImage(folder: string, scratch: string): Promise<Image> {
  const context = join(scratch, 'context');
  copyContext(folder, context);
  const lines = readFileSync(join(folder, 'Dockerfile'), 'utf8').replaceAll('\\\n', ' ').split('\n');
  const stages = new Map<string, Image>();
  let image: Image;
  for (const line of lines.filter((text) => /^[^#\s]/.test(text))) {
    const [instruction, ...words] = line.split(/\s+/);
    const rest = line.slice(instruction.length).trim();
    if (instruction === 'FROM') {
      const name = words[2] ?? 'final';
      image = { root: join(scratch, name), env: {}, workdir: '/', user: 'root', entrypoint: [] };
      stages.set(name, image);
    } else if (instruction === 'WORKDIR') {
      image.workdir = rest;
      mkdirSync(join(image.root, rest), { recursive: true });
    } else if (instruction === 'COPY') {
      const stage = /^--from=(.+)/.exec(words[0])?.[1];
      copy(stage ? words.slice(1) : words, stage ? stages.get(stage).root : context, image);
    } else if (instruction === 'ENV') {
      for (const [name, value] of words.map((word) => word.split('='))) image.env[name] = value;
    } else if (instruction === 'RUN') await run(rest, image);
    else if (instruction === 'USER') image.user = rest;
    else if (instruction === 'ENTRYPOINT') image.entrypoint = JSON.parse(rest);
    else throw new Error(`This check does not know the instruction ${instruction}.`);
  }
  return image;
}
