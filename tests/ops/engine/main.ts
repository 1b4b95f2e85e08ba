// Runs the shipped compose file on a real Docker engine, with the simulator as Discord.
//
// Usage: npm run test:compose -- [--private] [clone] [project] [release]
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Deployment } from './deployment.ts';
import { startPrivateEngine } from './private-engine.ts';
import { launch, run } from './run.ts';
import { INTENTS, SCENARIOS } from './scenarios.ts';

const { values, positionals } = parseArgs({ options: { private: { type: 'boolean' } }, allowPositionals: true });
const names = positionals.length > 0 ? positionals : Object.keys(SCENARIOS);
if (names.some((name) => !Object.hasOwn(SCENARIOS, name))) {
  console.error(`The scenarios are ${Object.keys(SCENARIOS).join(', ')}.`);
  process.exit(1);
}

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'shardyard-engine-')));
const secondsSince = (time: number): string => `${((performance.now() - time) / 1_000).toFixed(0)} s`;
const interrupted = new Promise((_, reject) => {
  process.once('SIGINT', () => reject(new Error('Interrupted.')));
});
// Each step waits for this too. A signal between two steps must not count as an unhandled rejection.
interrupted.catch(() => {});

async function chooseEngine() {
  const works = async (...args: string[]) => (await launch(['docker', ...args]).ended).code === 0;
  if (!values.private && (await works('info')) && (await works('compose', 'version'))) {
    return { env: process.env, stop() {}, description: 'Your own engine, with the real images' };
  }
  return {
    ...(await startPrivateEngine(scratch)),
    description: 'A private engine, with local stand-ins for the images',
  };
}

function stepsOf(name: string) {
  return async (what: string, work: () => Promise<unknown>): Promise<void> => {
    const startedAt = performance.now();
    const detail = await Promise.race([work(), interrupted]).catch((error) => {
      console.error(`FAIL  ${name}: ${what}`);
      throw error;
    });
    console.log(`ok    ${name}: ${what} (${[detail, secondsSince(startedAt)].filter(Boolean).join(', ')})`);
  };
}

/** Runs the work for every stack at once, and returns whether it succeeded for all. */
async function forEach(stacks: Map<string, Deployment>, work): Promise<boolean> {
  const outcomes = [...stacks].map(([name, stack]) =>
    work(SCENARIOS[name], stack, stepsOf(name)).then(
      () => true,
      async (error) => {
        const logs = await stack.compose('logs', '--tail=12').catch(() => '');
        console.error(`${logs}\n${name} failed:`, error);
        return false;
      },
    ),
  );
  return (await Promise.all(outcomes)).every(Boolean);
}

let engine: Awaited<ReturnType<typeof chooseEngine>> | undefined;
const stacks = new Map<string, Deployment>();
let hasPassed = false;
try {
  engine = await chooseEngine();
  const version = async (...args: string[]) => (await run(['docker', ...args], { env: engine.env })).trim();
  const docker = await version('version', '--format={{.Server.Version}}');
  console.log(`${engine.description}: Docker ${docker}, Compose ${await version('compose', 'version', '--short')}.`);
  for (const name of names)
    stacks.set(name, new Deployment(join(scratch, name), engine.env, SCENARIOS[name].upgradeCommand));

  // All builds end before any traffic starts, so that they cannot make a command miss its deadline.
  const areBuilt = await forEach(stacks, (scenario, stack, step) =>
    step('the image builds', async () => {
      await scenario.prepare(stack.folder);
      stack.set({ DISCORD_INTENTS: INTENTS });
      await stack.startDiscord();
      await stack.compose('build');
    }),
  );
  hasPassed = areBuilt && (await forEach(stacks, (scenario, stack, step) => scenario.play(stack, step)));
} catch (error) {
  console.error(error);
} finally {
  const down = ['down', '--volumes', '--remove-orphans', '--rmi=local', '--timeout=1'];
  await Promise.allSettled([...stacks.values()].map((stack) => stack.compose(...down)));
  await engine?.stop();
  rmSync(scratch, { recursive: true, force: true });
}
console.log(`${hasPassed ? 'Passed' : 'Failed'} after ${secondsSince(0)}. ${engine?.description ?? 'No engine'}.`);
process.exit(hasPassed ? 0 : 1);
