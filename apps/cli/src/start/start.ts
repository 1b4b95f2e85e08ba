import { pause, systemClock } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import {
  type Config,
  DEFAULT_PORTS,
  type LoadedConfig,
  loadConfig,
  parseConfig,
  whyHandlersAreOff,
} from '@shardyard/config';
import { EXIT_NEEDS_OPERATOR, type ServiceName } from '@shardyard/protocol';
import {
  createHealthServer,
  createLogger,
  createRedactor,
  type Logger,
  listen,
  onDroppedOutput,
  type Redact,
} from '@shardyard/service';
import { PAGE_FOLDER, WATCHDOG_SCRIPT } from '../package-files.ts';
import { Demo } from '../start-page/demo/demo.ts';
import { servePage } from '../start-page/serve-page.ts';
import { hashRedisUrl, StateFolder } from '../state-folder.ts';
import { readStatus } from '../status/read-status.ts';
import { localUrl } from '../supervisor/ports.ts';
import { Shutdown } from '../supervisor/shutdown.ts';
import { Watchdog } from '../supervisor/watchdog.ts';
import { openObserverBroker } from '../with-broker.ts';
import { describeBotSettings, describeDemo } from './announcements.ts';
import { ChildProcesses } from './child-processes.ts';
import { MergedLog } from './merged-log.ts';
import { provideRedis } from './provide-redis.ts';
import { readInstallationWarnings } from './read-installation-warnings.ts';
import { reserveAddresses } from './service-addresses.ts';
import { planForBot, planForDemo, runsExample, type StartPlan } from './start-plan.ts';

const READY_POLL_MS = 200;
const PORT_AT_END = /\d+$/;
/** The shortest time between two log lines that say what start-up is still waiting for. */
const REMINDER_INTERVAL_MS = 15_000;

const createStartLogger = (config: Config, redact: Redact): Logger =>
  createLogger({ ...config, LOG_FORMAT: config.LOG_FORMAT ?? 'text' }, { service: 'start' }, redact);

/** Sets up everything that `shardyard start` runs, in order. Each part registers the step that stops it again. */
class Supervisor {
  readonly #settings: LoadedConfig;
  readonly #state: StateFolder;
  readonly #log: Logger;
  readonly #shutdown: Shutdown;
  readonly #watchdog: Watchdog;
  readonly #children: ChildProcesses;
  /** Hides secrets in the log. It is replaced when the services start, because more secrets have been generated. */
  #redact: Redact;
  /** The connection through which the start page reads the status. */
  #observer: Broker | undefined;
  /** What is printed once the services are ready. */
  #botSettings: readonly string[] = [];
  /** The configuration that the services were given. */
  #servicesConfig: Config | undefined;
  #pageUrl = '';
  #wasReady = false;

  constructor(settings: LoadedConfig, state: StateFolder) {
    const { config, secrets } = settings;
    this.#settings = settings;
    this.#state = state;
    this.#redact = createRedactor(secrets);
    const redact = (text: string): string => this.#redact(text);
    this.#log = createStartLogger(config, redact);
    onDroppedOutput((count, reason) =>
      this.#observer ? this.#observer.losses.record('log-dropped', count, reason) : this.#log.error({ count }, reason),
    );
    this.#shutdown = new Shutdown(this.#log);
    this.#watchdog = new Watchdog(WATCHDOG_SCRIPT, `children of ${state.path}`, this.#log);
    this.#children = new ChildProcesses({
      watchdog: this.#watchdog,
      log: this.#log,
      mergedLog: new MergedLog(config, redact),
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
    const state = this.#state;
    const log = this.#log;
    const shutdown = this.#shutdown;
    const children = this.#children;
    const demo = config.DISCORD_TOKEN ? undefined : await this.#startDemo();
    const plan = demo ? planForDemo(config, demo.simulator) : planForBot(config, state);
    await this.#servePage(demo);
    shutdown.add(() => this.#watchdog.close());
    await this.#watchdog.start();
    const redisVariables = await provideRedis({ config, plan, state, children, shutdown, log });
    shutdown.signal.throwIfAborted();
    await this.#startServices({ ...plan, variables: { ...plan.variables, ...redisVariables } }, demo);
  }

  async #startDemo(): Promise<Demo> {
    const { config } = this.#settings;
    this.#log.info(describeDemo(config));
    const demo = await Demo.start({ sendsPings: runsExample(config) });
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
      readStatus: async () => this.#observer && readStatus(this.#observer, this.#settings.config),
    });
    // The port is read from the address, because with PORT=0 the operating system chooses it.
    const address = await listen(server, HOST, PORT);
    this.#pageUrl = localUrl(HOST, PORT_AT_END.exec(address)?.[0] ?? PORT);
  }

  async #startServices(plan: StartPlan, demo: Demo | undefined): Promise<void> {
    const planned = parseConfig({ ...process.env, ...plan.variables }).config;
    const addresses = await reserveAddresses(planned, plan.servicesHost);
    const urlOf = (service: ServiceName): string => addresses.find(({ name }) => name === service)?.url ?? '';
    const variables = {
      ...plan.variables,
      // Commands in this folder, such as `commands sync`, must follow the same switch as the services.
      ...(planned.GATEWAY_PROXY_URL ? { GATEWAY_PROXY_URL: planned.GATEWAY_PROXY_URL } : {}),
      ...(planned.HANDLERS === undefined ? {} : { HANDLERS: planned.HANDLERS ? 'on' : 'off' }),
      REST_URL: urlOf('rest'),
      IDENTIFY_QUEUE_URL: urlOf('identify-queue'),
    };
    const { config, secrets } = parseConfig({ ...process.env, ...variables }, ['REDIS_URL']);
    this.#redact = createRedactor([...this.#settings.secrets, ...secrets]);
    this.#servicesConfig = config;
    this.#botSettings = describeBotSettings(config, demo?.simulator.token);
    this.#state.writeRunning({
      pid: process.pid,
      pageUrl: this.#pageUrl,
      variables,
      givenRedis: hashRedisUrl(this.#settings.config.REDIS_URL),
    });
    this.#observer = openObserverBroker(config.REDIS_URL, config, this.#redact);
    this.#shutdown.add(() => this.#children.stopServices());
    this.#children.startServices(addresses, variables);
  }

  async #announceWhenReady(): Promise<void> {
    const { signal } = this.#shutdown;
    let remindAt = systemClock.now() + REMINDER_INTERVAL_MS;
    let lastReminder = '';
    let waitingFor = ['start-up'];
    while (waitingFor.length > 0) {
      if (systemClock.now() > remindAt && waitingFor.join('; ') !== lastReminder) {
        lastReminder = waitingFor.join('; ');
        remindAt = systemClock.now() + REMINDER_INTERVAL_MS;
        this.#log.info(`Still waiting for ${lastReminder}. The page is at ${this.#pageUrl}`);
      }
      await pause(systemClock, READY_POLL_MS, signal);
      if (signal.aborted) return;
      waitingFor = await this.#children.waitingFor();
    }
    this.#wasReady = true;
    const whyOff = whyHandlersAreOff(this.#settings.config);
    if (whyOff) this.#log.info(whyOff);
    // These lines are not redacted, because the user needs the simulator's token.
    const plainLog = createStartLogger(this.#settings.config, (text) => text);
    for (const line of this.#botSettings) plainLog.info(line);
    await this.#warnAboutInstallation();
    if (signal.aborted) return;
    const purpose = this.#settings.config.DISCORD_TOKEN ? 'See its status at' : 'Talk to the bot at';
    this.#log.info(`Ready. ${purpose} ${this.#pageUrl}`);
  }

  async #warnAboutInstallation(): Promise<void> {
    if (!this.#settings.config.DISCORD_TOKEN || !this.#servicesConfig) return;
    try {
      for (const warning of await readInstallationWarnings(this.#servicesConfig)) this.#log.warn(warning);
    } catch (error) {
      this.#log.debug({ err: error }, 'Discord did not say whether the bot is in a guild.');
    }
  }

  #onNeedsOperator(name: string): void {
    // Once the bot has been ready, the other services keep running. For example, the gateway keeps storing the events
    // that a broken handler will need later.
    const outcome = this.#wasReady ? 'stays down, while the other services keep running' : 'cannot start';
    this.#log.error(`${name} ${outcome}. Fix the problem that it names above, then run this command again.`);
    if (!this.#wasReady) this.#shutdown.begin(EXIT_NEEDS_OPERATOR);
  }
}

/** Runs `shardyard start`. It resolves when the services are ready, and the process then runs until it is stopped. */
export async function start(): Promise<void> {
  const settings = loadConfig();
  const state = new StateFolder();
  await state.lock();
  await new Supervisor(settings, state).run();
}
