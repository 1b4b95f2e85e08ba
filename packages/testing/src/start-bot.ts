import { existsSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { pause, systemClock } from '@shardyard/async';
import { STARTER_INTENTS, VARIABLES } from '@shardyard/config';
import { obtainRedisServer } from '@shardyard/local-redis';
import { type Simulator, type SimulatorOptions, startSimulator } from '@shardyard/simulator';
import { intentsWarning } from './intents-warning.ts';
import { MAX_LOG_LENGTH, StartProcess } from './start-process.ts';

export interface TestBotOptions {
  /** A folder of modules or a single module, as a path or a file URL. `./bot` by default. */
  readonly bot?: string | URL;
  /** Settings for the services, and the modules' own variables. Those in `.env` are not used. */
  readonly env?: Readonly<Record<string, string>>;
  readonly simulator?: SimulatorOptions;
}

/** The simulated Discord, with a bot connected to it. */
export interface TestBot extends Simulator {
  /** Resolves once every event so far has been handled, so that a test can check that the bot did not react. */
  settled(): Promise<void>;
  /**
   * Loads the modules again, as `shardyard reload` does: all of them, or those named. If one is broken, this rejects and
   * its old version keeps running.
   */
  reload(...modules: string[]): Promise<void>;
  /** Stops every service and Redis, and starts them again with their data. `whileStopped` runs in between. */
  restart(whileStopped?: () => unknown): Promise<void>;
  /** What the services and modules have logged. */
  log(): string;
}

const WAIT_TIMEOUT_MS = 60_000;
const POLL_MS = 25;
const LEADING_UNDERSCORES_OR_EXTENSION = /^_+|\.\w+$/g;

/**
 * Returns the folder for BOT_DIR. The handler can load only a folder, so for a single module this creates a folder with
 * one file that re-exports the module.
 */
function botFolder(given: string | URL, scratch: string): string {
  const path = typeof given === 'string' ? resolve(given) : fileURLToPath(given);
  if (!existsSync(path)) throw new Error(`There is nothing at ${path}. Pass a module or a folder of them as \`bot\`.`);
  if (statSync(path).isDirectory()) return path;
  const folder = join(scratch, 'bot');
  mkdirSync(folder);
  // The handler skips a file whose name starts with an underscore, so leading underscores are removed.
  const name = basename(path).replace(LEADING_UNDERSCORES_OR_EXTENSION, '');
  writeFileSync(join(folder, `${name}.ts`), `export { default } from ${JSON.stringify(pathToFileURL(path).href)};\n`);
  return folder;
}

/** Polls until the check passes. `goal` completes the error "The bot did not …". */
async function waitUntil(child: StartProcess, goal: string, check: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = systemClock.now() + WAIT_TIMEOUT_MS;
  while (!(await check())) {
    if (child.hasExited || systemClock.now() > deadline) throw new Error(`The bot did not ${goal}:\n${child.log}`);
    await pause(systemClock, POLL_MS);
  }
}

/** Waits until the gateway has received every event that the simulator sent, and every consumer group has finished. */
function whenSettled(child: StartProcess, simulator: Simulator): Promise<void> {
  let dispatchesWhenIdle: number | undefined;
  return waitUntil(child, 'settle', async () => {
    const { dispatches } = simulator.stats;
    const status = await child.status();
    const haveAllEventsArrived = simulator.gateway
      .sessions()
      .every(({ shardId, seq }) => status?.shards[shardId]?.sequence === seq);
    const isIdle = haveAllEventsArrived && status?.backlog.groups.every(({ lag, pending }) => lag + pending === 0);
    // The parts of a status are read at slightly different times, so one idle status can miss an event that is between
    // two services. So the status must be idle twice in a row, with no new event in between.
    const wasIdle = dispatchesWhenIdle === simulator.stats.dispatches;
    dispatchesWhenIdle = isIdle ? dispatches : undefined;
    return wasIdle && dispatchesWhenIdle !== undefined;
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
  const warning = env?.DISCORD_INTENTS === undefined && intentsWarning(resolve('.env'));
  if (warning) console.error(warning);
  const redisServer = await obtainRedisServer(resolve('.shardyard'), { onProgress: console.error });
  const simulator = await startSimulator({ maxConcurrency: 16, ...options });
  const scratch = mkdtempSync(join(tmpdir(), 'shardyard-test-'));
  let child: StartProcess | undefined;
  let earlierLog = '';
  const close = async (): Promise<void> => {
    await child?.stop();
    await simulator.close();
    rmSync(scratch, { recursive: true, force: true });
  };
  try {
    const variables = {
      // A real bot's settings in the shell must not reach a test.
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !VARIABLES.has(name))),
      PATH: [dirname(redisServer), process.env.PATH].join(delimiter),
      DISCORD_INTENTS: STARTER_INTENTS,
      BOT_WATCH: 'false',
      PORT: '0',
      ...env,
      // Start-up is detected by the info line "Ready.", so the log level must not be higher than info.
      LOG_LEVEL: env?.LOG_LEVEL === 'debug' ? 'debug' : 'info',
      BOT_DIR: botFolder(bot, scratch),
      DISCORD_TOKEN: simulator.token,
      DISCORD_API_URL: simulator.apiUrl,
    };
    const launch = async (): Promise<StartProcess> => {
      const started = new StartProcess(scratch, variables);
      child = started;
      await waitUntil(started, 'start', () => started.log.includes('Ready. '));
      await whenSettled(started, simulator);
      return started;
    };
    let running = await launch();
    return {
      ...simulator,
      settled: () => whenSettled(running, simulator),
      async reload(...modules) {
        const { failure } = await running.run(['reload', '--', ...modules]);
        if (failure) throw new Error(failure);
      },
      async restart(whileStopped) {
        await running.stop();
        try {
          await whileStopped?.();
        } finally {
          earlierLog = (earlierLog + running.log).slice(-MAX_LOG_LENGTH);
          running = await launch();
        }
      },
      log: () => earlierLog + (child?.log ?? ''),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
