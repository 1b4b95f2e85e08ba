import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { Child, PROJECT_ROOT } from '@shardyard/harness';
import { programsNamed } from '@shardyard/local-redis';
import { afterAll, beforeAll, type ExpectStatic, test } from 'vitest';
import { botAnswerTo, descendantsOf, scratchFolder, survivorsOf, untilReady } from '../start/launch.ts';

const scratch = scratchFolder();
const repository = join(scratch.path, 'repository');
const folder = (name: string) => join(scratch.path, name);

/** The environment of a new user: it has no paths of this checkout, and no variables from npm or vitest. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(p?npm_|VITEST|NODE_(ENV|PATH)$|TEST)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((part) => !part.startsWith(PROJECT_ROOT))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
  DISCORD_TOKEN: '',
  REDIS_URL: '',
  PORT: '0',
};

async function run(cwd: string, command: string, ...args: string[]) {
  const result = await promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 26 }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return result.stdout;
}

async function expectDemo(expect: ExpectStatic, start: Child) {
  try {
    const url = await untilReady(start.spawn());
    expect(await (await fetch(`${url}/page.js`)).text()).toContain('EventSource');
    expect([await botAnswerTo(url, 'ping'), await botAnswerTo(url, '/ping')]).toEqual(['pong', 'Pong!']);
    const processes = descendantsOf(start.pid);
    await start.stop();
    expect(survivorsOf(processes)).toEqual([]);
  } finally {
    await start.stop();
  }
}

// The checks install from a new git repository that holds the working files, including uncommitted changes.
beforeAll(async () => {
  const files = await run(PROJECT_ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0').filter((name) => name && existsSync(join(PROJECT_ROOT, name)))) {
    cpSync(join(PROJECT_ROOT, file), join(repository, file));
  }
  await run(repository, 'git', 'init');
  await run(repository, 'git', 'add', '.');
  await run(
    repository,
    'git',
    '-c',
    'user.name=check',
    '-c',
    'user.email=check@example.invalid',
    'commit',
    '-m',
    'Check',
  );
});
afterAll(scratch.remove);

/** A user's program. Its `@ts-expect-error` lines fail to compile if the package's types have become `any`. */
const CONSUMER = `import { defineModule } from 'shardyard';
import { createCache } from 'shardyard/drc';
import { startBot } from 'shardyard/testing';

defineModule((bot) => {
  const options = { sides: { type: 'integer', description: 'How many', required: true } } as const;
  bot.command({ name: 'roll', description: 'Roll', options }, ({ options }) => options.sides.toFixed());
  // @ts-expect-error
  bot.on('MESSAGE_CREATE', ({ data }) => data.content.toFixed());
});
// @ts-expect-error
const misused = [() => createCache(42),
// @ts-expect-error
() => startBot(42)];
console.log([defineModule, createCache, startBot].map((value) => typeof value).join(), misused.length);
`;

/** Installs Shardyard from `source` into a new project, then checks its types, its entry points and the demo. */
async function expectUsable(expect: ExpectStatic, name: string, source: string) {
  const project = folder(name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  writeFileSync(join(project, 'consumer.ts'), CONSUMER);
  await run(project, 'npm', 'install', source, '@types/node@20');

  // Without skipLibCheck, an import that the declarations cannot resolve is an error and not a silent `any`.
  const tsc = join(PROJECT_ROOT, 'node_modules', '.bin', 'tsc');
  await run(project, tsc, '--strict', '--module', 'nodenext', '--target', 'es2023', '--types', 'node', 'consumer.ts');
  expect(await run(project, process.execPath, 'consumer.js')).toBe('function,function,function 2\n');

  const command = join(project, 'node_modules', '.bin', 'shardyard');
  await expectDemo(expect, new Child({ command, args: ['start'], cwd: project, env }));
}

test.concurrent('the tarball serves the demo, and has all three entry points with types', async ({ expect }) => {
  await run(scratch.path, 'git', 'clone', repository, 'packed');
  const [{ filename, files }] = JSON.parse(await run(folder('packed'), 'npm', 'pack', '--json'));
  expect(files.filter(({ path }) => /^(packages|services|tests|\.env$|\.shardyard)/.test(path))).toEqual([]);
  await expectUsable(expect, 'from-tarball', join(folder('packed'), filename));
});

test.concurrent('an install from git serves the demo, and has all three entry points with types', async ({
  expect,
}) => {
  await expectUsable(expect, 'from-git', `git+${pathToFileURL(repository)}`);
});

/** Returns a folder to use as PATH. It has every program of the real PATH except Redis, Valkey and pnpm. */
function pathWithoutRedis() {
  const bin = folder('bin');
  const names = env.PATH.split(delimiter).flatMap((part) => (existsSync(part) ? readdirSync(part) : []));
  mkdirSync(bin);
  for (const name of new Set(names.filter((one) => !/redis|valkey|pnpm/.test(one)))) {
    const [program] = programsNamed(name, env.PATH);
    if (program) symlinkSync(program, join(bin, name));
  }
  return bin;
}

test.concurrent('npm start on a fresh clone sets everything up, and SIGTERM to npm ends it', async ({ expect }) => {
  await run(scratch.path, 'git', 'clone', repository, 'clone');
  const hasApt = programsNamed('apt-get').length > 0;
  const PATH = hasApt ? pathWithoutRedis() : env.PATH;
  await expectDemo(expect, new Child({ command: 'npm', args: ['start'], cwd: folder('clone'), env: { ...env, PATH } }));
  expect(existsSync(join(folder('clone'), '.shardyard', 'redis-server'))).toBe(hasApt);
  expect(existsSync(join(folder('clone'), 'node_modules', '@discordjs'))).toBe(false);
  expect(await run(folder('clone'), 'git', 'status', '--porcelain')).toBe('');
});
