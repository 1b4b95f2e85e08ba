import { existsSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { pause, systemClock } from '@shardyard/async';
import { VARIABLES } from '@shardyard/config';
import { obtainRedisServer } from '@shardyard/local-redis';
import { type Simulator, type SimulatorOptions, startSimulator } from '@shardyard/simulator';
import { System } from './start-process.ts';

export interface TestBotOptions {
  /** A folder of modules or a single one, as a path or a file URL. `./bot` by default. */
  readonly bot?: string | URL;
  /** Settings for the services, and the modules' own variables. `.env` is not read. */
  readonly env?: Readonly<Record<string, string>>;
  readonly simulator?: SimulatorOptions;
}

/** The simulated Discord, with a bot connected to it. */
export interface TestBot extends Simulator {
  /** Resolves once every event so far has been handled, so that a test can show that nothing happened. */
  settled(): Promise<void>;
  /** What the services and modules have logged. */
  log(): string;
}

const WAIT_LIMIT_MS = 60_000;
const POLL_MS = 25;
const INTENTS = 'GUILDS,GUILD_MEMBERS,GUILD_MESSAGES,GUILD_MESSAGE_REACTIONS,DIRECT_MESSAGES,MESSAGE_CONTENT';

/** The handler loads a folder, so a single module gets one that points at it. */
function botFolder(given: string | URL, scratch: string): string {
  const path = typeof given === 'string' ? resolve(given) : fileURLToPath(given);
  if (!existsSync(path)) throw new Error(`There is nothing at ${path}. Pass a module or a folder of them as \`bot\`.`);
  if (statSync(path).isDirectory()) return path;
  const folder = join(scratch, 'bot');
  mkdirSync(folder);
  const name = basename(path).replace(/^_+|\.\w+$/g, '');
  writeFileSync(join(folder, `${name}.ts`), `export { default } from ${JSON.stringify(pathToFileURL(path).href)};\n`);
  return folder;
}

async function until(system: System, what: string, check: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = systemClock.now() + WAIT_LIMIT_MS;
  while (!(await check())) {
    if (system.hasExited || systemClock.now() > deadline) throw new Error(`The bot did not ${what}:\n${system.log}`);
    await pause(systemClock, POLL_MS);
  }
}

function whenSettled(system: System, simulator: Simulator): Promise<void> {
  let quietAt: number | undefined;
  return until(system, 'settle', async () => {
    const { dispatches } = simulator.stats;
    const status = await system.status();
    const hasArrived = simulator.gateway
      .sessions()
      .every(({ shardId, seq }) => status?.shards[shardId]?.sequence === seq);
    const isQuiet = hasArrived && status?.backlog.groups.every(({ lag, pending }) => lag + pending === 0);
    // The parts of a status are read side by side, so only a second quiet one proves that nothing was on its way.
    const wasQuiet = quietAt === simulator.stats.dispatches;
    quietAt = isQuiet ? dispatches : undefined;
    return wasQuiet && quietAt !== undefined;
  });
}

/**
 * Runs modules through the five real services and a private Redis, against a simulated Discord.
 *
 * ```ts
 * const discord = await startBot({ bot: './bot/ping.ts' });
 * assert.equal((await discord.user.ask('ping')).content, 'pong');
 * await discord.close();
 * ```
 */
export async function startBot({ bot = './bot', env, simulator: options }: TestBotOptions = {}): Promise<TestBot> {
  const redisServer = await obtainRedisServer(resolve('.shardyard'), { onProgress: console.error });
  const simulator = await startSimulator({ maxConcurrency: 16, ...options });
  const scratch = mkdtempSync(join(tmpdir(), 'shardyard-test-'));
  let system: System | undefined;
  const close = async (): Promise<void> => {
    await system?.stop();
    await simulator.close();
    rmSync(scratch, { recursive: true, force: true });
  };
  try {
    const running = new System(scratch, {
      // A real bot's settings in the shell must not reach a test.
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !VARIABLES.has(name))),
      PATH: [dirname(redisServer), process.env.PATH].join(delimiter),
      DISCORD_INTENTS: INTENTS,
      BOT_WATCH: 'false',
      PORT: '0',
      ...env,
      // The line that says that it is ready must not be filtered out.
      LOG_LEVEL: env?.LOG_LEVEL === 'debug' ? 'debug' : 'info',
      BOT_DIR: botFolder(bot, scratch),
      DISCORD_TOKEN: simulator.token,
      DISCORD_API_URL: simulator.apiUrl,
    });
    system = running;
    await until(running, 'start', () => running.log.includes('Ready. '));
    const settled = (): Promise<void> => whenSettled(running, simulator);
    await settled();
    return { ...simulator, settled, log: () => running.log, close };
  } catch (error) {
    await close();
    throw error;
  }
}
