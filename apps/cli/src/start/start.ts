import { pause, systemClock } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { DEFAULT_PORTS, type LoadedSettings, loadConfig, parseConfig } from '@shardyard/config';
import { EXIT_NEEDS_OPERATOR } from '@shardyard/protocol';
import { createHealthServer, createLogger, createRedactor, type Logger, listen } from '@shardyard/service';
import { PAGE_FOLDER, WATCHDOG_SCRIPT } from '../package-files.ts';
import { Demo } from '../start-page/demo/demo.ts';
import { servePage } from '../start-page/serve-page.ts';
import { fingerprintOf, StateFolder } from '../state-folder.ts';
import { readStatus } from '../status/read-status.ts';
import { localUrl } from '../supervisor/ports.ts';
import { Shutdown } from '../supervisor/shutdown.ts';
import { Watchdog } from '../supervisor/watchdog.ts';
import { openObserver } from '../with-broker.ts';
import { Children, reserveAddresses } from './child-processes.ts';
import { MergedLog } from './merged-log.ts';
import { provideStore } from './provide-redis.ts';
import { type Plan, planForBot, planForDemo, runsExample } from './start-plan.ts';

const READY_POLL_MS = 200;
const PATIENCE_MS = 15_000;

/** One run of `shardyard start`. */
class Launch {
  readonly #settings: LoadedSettings;
  readonly #state: StateFolder;
  readonly #log: Logger;
  readonly #shutdown: Shutdown;
  readonly #watchdog: Watchdog;
  readonly #children: Children;
  #redact: (text: string) => string;
  #observer: Broker | undefined;
  #pageUrl = '';
  #wasReady = false;

  constructor(settings: LoadedSettings, state: StateFolder) {
    const { config, secrets } = settings;
    this.#settings = settings;
    this.#state = state;
    this.#redact = createRedactor(secrets);
    const redact = (text: string): string => this.#redact(text);
    this.#log = createLogger({ ...config, LOG_FORMAT: config.LOG_FORMAT ?? 'text' }, { service: 'start' }, redact);
    this.#shutdown = new Shutdown(this.#log);
    this.#watchdog = new Watchdog(WATCHDOG_SCRIPT, `children of ${state.path}`);
    this.#children = new Children({
      watchdog: this.#watchdog,
      log: this.#log,
      merged: new MergedLog(config, redact),
      onNeedsOperator: (name) => this.#onNeedsOperator(name),
    });
  }

  async run(): Promise<void> {
    for (const warning of this.#settings.warnings) this.#log.warn(warning);
    await this.#shutdown.setUp(() => this.#setUp());
    await this.#announceWhenReady();
  }

  async #setUp(): Promise<void> {
    const { config } = this.#settings;
    const [state, log, shutdown, children] = [this.#state, this.#log, this.#shutdown, this.#children];
    const demo = config.DISCORD_TOKEN ? undefined : await this.#startDemo();
    const plan = demo ? planForDemo(config, demo.simulator) : planForBot(config, state);
    await this.#servePage(demo);
    shutdown.add(() => this.#watchdog.close());
    await this.#watchdog.start();
    const store = await provideStore({ config, plan, state, children, shutdown, log });
    shutdown.signal.throwIfAborted();
    await this.#startServices({ ...plan, variables: { ...plan.variables, ...store } });
  }

  async #startDemo(): Promise<Demo> {
    const { config } = this.#settings;
    const isExample = runsExample(config);
    const bot = isExample ? 'the example bot' : `the bot in ${config.BOT_DIR}`;
    this.#log.info(`DISCORD_TOKEN is not set, so this is the demo: ${bot} on a simulated Discord.`);
    const demo = await Demo.start({ sendsPings: isExample });
    this.#shutdown.add(() => demo.close());
    return demo;
  }

  async #servePage(demo: Demo | undefined): Promise<void> {
    const { HOST, PORT = DEFAULT_PORTS.start } = this.#settings.config;
    const { app, server } = createHealthServer(this.#shutdown.signal, () => this.#children.waitingFor());
    servePage(app, {
      folder: PAGE_FOLDER,
      host: HOST,
      demo,
      processes: this.#children.all,
      readStatus: async () => this.#observer && readStatus(this.#observer),
    });
    this.#pageUrl = localUrl(HOST, /\d+$/.exec(await listen(server, HOST, PORT))?.[0] ?? PORT);
  }

  async #startServices(plan: Plan): Promise<void> {
    const addresses = await reserveAddresses(plan.servicesHost);
    const variables = {
      ...plan.variables,
      REST_URL: addresses.rest.url,
      IDENTIFY_QUEUE_URL: addresses['identify-queue'].url,
    };
    const { config, secrets } = parseConfig({ ...process.env, ...variables }, ['REDIS_URL']);
    this.#redact = createRedactor([...this.#settings.secrets, ...secrets]);
    this.#state.writeRunning({
      pid: process.pid,
      pageUrl: this.#pageUrl,
      variables,
      givenRedis: fingerprintOf(this.#settings.config.REDIS_URL),
    });
    this.#observer = openObserver(config.REDIS_URL, config, this.#redact);
    this.#shutdown.add(() => this.#children.stopServices());
    this.#children.startServices(addresses, variables);
  }

  async #announceWhenReady(): Promise<void> {
    const { signal } = this.#shutdown;
    let remindAt = systemClock.now() + PATIENCE_MS;
    let told = '';
    for (let waits = ['start-up']; waits.length > 0; waits = await this.#children.waitingFor()) {
      if (systemClock.now() > remindAt && waits.join('; ') !== told) {
        told = waits.join('; ');
        remindAt = systemClock.now() + PATIENCE_MS;
        this.#log.info(`Still waiting for ${told}. The page is at ${this.#pageUrl}`);
      }
      await pause(systemClock, READY_POLL_MS, signal);
      if (signal.aborted) return;
    }
    this.#wasReady = true;
    const purpose = this.#settings.config.DISCORD_TOKEN ? 'See its status at' : 'Talk to the bot at';
    this.#log.info(`Ready. ${purpose} ${this.#pageUrl}`);
  }

  #onNeedsOperator(name: string): void {
    // Once the bot is live, the rest goes on: a gateway keeps storing the events that a broken handler will need.
    const outcome = this.#wasReady ? 'stays down, while the rest goes on' : 'cannot start';
    this.#log.error(`${name} ${outcome}. Fix the problem that it names above, then run this command again.`);
    if (!this.#wasReady) void this.#shutdown.begin(EXIT_NEEDS_OPERATOR);
  }
}

export async function start(): Promise<void> {
  const settings = loadConfig();
  const state = new StateFolder();
  await state.claim();
  await new Launch(settings, state).run();
}
