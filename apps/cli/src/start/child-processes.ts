import { systemClock } from '@shardyard/async';
import { DEFAULT_PORTS } from '@shardyard/config';
import type { PrivateRedis } from '@shardyard/local-redis';
import { SERVICE_NAMES, type ServiceName } from '@shardyard/protocol';
import type { Logger } from '@shardyard/service';
import { CLI_SCRIPT } from '../package-files.ts';
import { localUrl, reservePort } from '../supervisor/ports.ts';
import { type Listener, waitsOfAll } from '../supervisor/readiness.ts';
import { type ProcessSpec, runProcess } from '../supervisor/run-process.ts';
import { Supervised } from '../supervisor/supervised-program.ts';
import type { Watchdog } from '../supervisor/watchdog.ts';
import type { MergedLog } from './merged-log.ts';

export type Addresses = Readonly<Record<ServiceName, Listener & { readonly host: string; readonly port: number }>>;

export interface ChildrenOptions {
  readonly watchdog: Watchdog;
  readonly log: Logger;
  readonly merged: MergedLog;
  readonly onNeedsOperator: (name: string) => void;
}

/** Events stop arriving, then those in hand are finished, and only then does what that work needs go away. */
const STOP_ORDER: readonly (readonly string[])[] = [['gateway'], ['handler', 'cache'], ['rest', 'identify-queue']];
const WITHOUT_TOKENS: readonly ServiceName[] = ['cache', 'handler'];
const STOP_LIMIT_MS = 10_000;

export async function reserveAddresses(host: string): Promise<Addresses> {
  const addresses = [];
  for (const name of SERVICE_NAMES) {
    const port = await reservePort(host, DEFAULT_PORTS[name]);
    addresses.push([name, { name, host, port, url: localUrl(host, port) }]);
  }
  return Object.fromEntries(addresses);
}

/** The processes of one `shardyard start`. */
export class Children {
  readonly all: Supervised[] = [];
  readonly #options: ChildrenOptions;
  #listeners: readonly Listener[] = [];

  constructor(options: ChildrenOptions) {
    this.#options = options;
  }

  startRedis(server: string, { args, folder }: PrivateRedis): void {
    const onLine = (line: string): void => this.#options.merged.fromRedis(line);
    // A locale that is named but not installed keeps Redis from starting.
    const env = { PATH: process.env.PATH, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH, LC_ALL: 'C' };
    this.#supervise('redis', { command: server, args, cwd: folder, env, role: 'store', onLine });
  }

  startServices(addresses: Addresses, variables: Readonly<Record<string, string>>): void {
    this.#listeners = Object.values(addresses);
    for (const name of SERVICE_NAMES) {
      const { host, port } = addresses[name];
      // Empty and not absent, or the service would take them from .env.
      const hidden = WITHOUT_TOKENS.includes(name) ? { DISCORD_TOKEN: '', EXTRA_BOT_TOKENS: '' } : {};
      this.#supervise(name, {
        command: process.execPath,
        args: [CLI_SCRIPT, name],
        env: {
          ...process.env,
          BOT_WATCH: process.env.BOT_WATCH || 'true',
          ...variables,
          ...hidden,
          HOST: host,
          PORT: String(port),
          LOG_FORMAT: 'json',
        },
        role: 'service',
        onLine: (line, stream) => this.#options.merged.fromService(name, line, stream),
      });
    }
  }

  async waitingFor(): Promise<string[]> {
    return this.#listeners.length === 0 ? ['start-up'] : waitsOfAll(this.#listeners);
  }

  async stopServices(): Promise<void> {
    for (const names of STOP_ORDER) await this.#stop(names);
  }

  stopRedis(): Promise<unknown> {
    return this.#stop(['redis']);
  }

  #stop(names: readonly string[]): Promise<unknown> {
    return Promise.all(this.all.filter(({ name }) => names.includes(name)).map((child) => child.stop()));
  }

  #supervise(name: string, spec: ProcessSpec): void {
    const { watchdog, log, onNeedsOperator } = this.#options;
    this.all.push(
      new Supervised({
        name,
        launch: () => runProcess(spec, watchdog),
        clock: systemClock,
        log,
        stopLimitMs: STOP_LIMIT_MS,
        onNeedsOperator: () => onNeedsOperator(name),
      }),
    );
  }
}
