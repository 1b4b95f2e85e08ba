import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, posix, relative } from 'node:path';
import { promisify } from 'node:util';
import dockerignore from '@balena/dockerignore';

/** An image, or one stage of it, built as a plain folder on this machine. */
export interface Image {
  /** The folder that acts as `/`. */
  readonly root: string;
  readonly env: Record<string, string>;
  workdir: string;
  user: string;
  entrypoint: string[];
}

const CONTAINER_PATH = /(?<=^|[\s=:(])\/(app|source|secrets|data)\b/g;
const RUN_TIMEOUT_MS = 300_000;
/**
 * An ignored folder is still searched, because a `!` rule may include a file inside it. These are too large for that.
 */
const LARGE_FOLDERS = ['node_modules', '.git'];

/** Rewrites the container paths in a text, such as `/app/dist`, to paths below the folder that `rootOf` returns. */
export const relocate = (text: string, rootOf: (top: string) => string): string =>
  text.replace(CONTAINER_PATH, (path, top) => join(rootOf(top), path));

/** Returns a function that says whether the project's .dockerignore excludes a path. */
export function createDockerignoreCheck(folder: string): (path: string) => boolean {
  const rules = dockerignore({ ignorecase: false }).add(readFileSync(join(folder, '.dockerignore'), 'utf8'));
  return (path) => rules.ignores(path);
}

function copyContext(folder: string, context: string): void {
  const ignores = createDockerignoreCheck(folder);
  const walk = (parent: string): void => {
    for (const entry of readdirSync(parent, { withFileTypes: true })) {
      const path = relative(folder, join(parent, entry.name));
      if (!entry.isDirectory()) {
        if (!ignores(path)) cpSync(join(folder, path), join(context, path));
      } else if (!ignores(path) || !LARGE_FOLDERS.includes(entry.name)) walk(join(folder, path));
    }
  };
  walk(folder);
}

/** Carries out a COPY instruction. The last word is the target, and the others are sources below `from`. */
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

/** Carries out a RUN instruction. This machine may have no user `node`, so the current user is the owner instead. */
async function run(script: string, image: Image): Promise<void> {
  const local = relocate(script, () => image.root).replace('-o node', `-o ${process.getuid()}`);
  const options = {
    cwd: join(image.root, image.workdir),
    env: { ...process.env, ...image.env },
    timeout: RUN_TIMEOUT_MS,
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
    const argument = line.slice(instruction.length).trim();
    if (instruction === 'FROM') {
      const name = words[2] ?? 'final';
      image = { root: join(scratch, name), env: {}, workdir: '/', user: 'root', entrypoint: [] };
      stages.set(name, image);
    } else if (instruction === 'WORKDIR') {
      image.workdir = argument;
      mkdirSync(join(image.root, argument), { recursive: true });
    } else if (instruction === 'COPY') {
      const stage = /^--from=(.+)/.exec(words[0])?.[1];
      copy(stage ? words.slice(1) : words, stage ? stages.get(stage).root : context, image);
    } else if (instruction === 'ENV') {
      for (const [name, value] of words.map((word) => word.split('='))) image.env[name] = value;
    } else if (instruction === 'RUN') await run(argument, image);
    else if (instruction === 'USER') image.user = argument;
    else if (instruction === 'ENTRYPOINT') image.entrypoint = JSON.parse(argument);
    else throw new Error(`This check does not know the instruction ${instruction}.`);
  }
  return image;
}
