// Behind the npm scripts: sets up what a fresh clone lacks, then does the task. It needs nothing but Node and npm.
import { delimiter, dirname, join } from 'node:path';
import { build, isBuilt } from './build.mjs';
import { ROOT, runHere, SetupError, toolPath } from './programs.mjs';
import { install, isUnderPnpm } from './workspace.mjs';

/** The tests and benchmarks run the Redis that `start` would. */
async function provideRedis() {
  if (process.env.TEST_REDIS_SERVER) return;
  const { createJiti } = await import('jiti');
  const { obtainRedisServer } = await createJiti(import.meta.url).import('../packages/local-redis/src/index.ts');
  const server = await obtainRedisServer(join(ROOT, '.shardyard'), { onProgress: console.error }).catch((error) => {
    throw new SetupError(error.message);
  });
  process.env.TEST_REDIS_SERVER = server;
  process.env.PATH = [process.env.PATH, dirname(server)].join(delimiter);
}

async function measure(entry, args) {
  install('bench');
  if (!isBuilt()) build();
  await provideRedis();
  await runHere(toolPath('jiti'), [entry, ...args]);
}

async function runCommand(name, args) {
  install('product');
  if (!isBuilt()) build();
  await runHere(join(ROOT, 'dist', 'cli.js'), [name, ...args]);
}

const TASKS = {
  start: (args) => runCommand('start', args),
  upgrade: (args) => runCommand('upgrade', args),
  async test(args) {
    install('test');
    if (!isBuilt()) build();
    await provideRedis();
    await runHere(toolPath('vitest'), ['run', ...args]);
  },
  async 'test:unit'(args) {
    install('test');
    await runHere(toolPath('vitest'), ['run', '--project=unit', ...args]);
  },
  async 'test:compose'(args) {
    install('test');
    if (!isBuilt()) build();
    await runHere(toolPath('jiti'), ['tests/ops/engine/main.ts', ...args]);
  },
  build() {
    install('product');
    build();
  },
  install: () => install('bench'),
  bench: (args) => measure('bench/src/main.ts', args),
  chaos: (args) => measure('bench/src/chaos/main.ts', args),
  /** npm packs a git dependency after `prepare` alone. pnpm runs it within each install, and `prepack` to pack. */
  prepare() {
    if (!isUnderPnpm()) TASKS.build();
  },
  prepack() {
    if (isUnderPnpm()) TASKS.build();
  },
};

try {
  const [major, minor] = process.versions.node.split('.').map(Number);
  if (major < 20 || (major === 20 && minor < 19)) {
    throw new SetupError(
      `Shardyard needs Node 20.19 or newer, and this is ${process.version}. See https://nodejs.org.`,
    );
  }
  const [task, ...args] = process.argv.slice(2);
  if (!Object.hasOwn(TASKS, task)) throw new SetupError(`Name a task: ${Object.keys(TASKS).join(', ')}.`);
  process.chdir(ROOT);
  // Unlike npm, pnpm passes the separator on.
  await TASKS[task](args[0] === '--' ? args.slice(1) : args);
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exit(1);
}
