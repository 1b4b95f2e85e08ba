import { systemClock } from '@shardyard/async';
import type { PrivateRedis } from '@shardyard/local-redis';
import type { ServiceName } from '@shardyard/protocol';
import type { Logger } from '@shardyard/service';
import { CLI_SCRIPT } from '../package-files.ts';
import { type HealthEndpoint, readWaitingFor } from '../supervisor/readiness.ts';
import { type ProcessSpec, runProcess } from '../supervisor/run-process.ts';
import { SupervisedProgram } from '../supervisor/supervised-program.ts';
import type { Watchdog } from '../supervisor/watchdog.ts';
import type { MergedLog } from './merged-log.ts';
import type { ServiceAddress } from './service-addresses.ts';

export interface ChildProcessesDeps {
  readonly watchdog: Watchdog;
  readonly log: Logger;
  readonly mergedLog: MergedLog;
  /** Called when a child has exited with a problem that a restart cannot fix. */
  readonly onNeedsOperator: (name: string) => void;
}

/**
 * The gateway stops first, so that no new events arrive. The services that read events then finish theirs. The
 * REST proxy and the identify queue stop last, because the other services call them.
 */
const STOP_ORDER: readonly (readonly string[])[] = [
  ['gateway'],
  ['handler', 'gateway-proxy', 'cache'],
  ['rest', 'identify-queue'],
];
const SERVICES_WITHOUT_TOKENS: readonly ServiceName[] = ['cache', 'handler'];
const STOP_TIMEOUT_MS = 10_000;

/** Starts and stops the child processes of `shardyard start`: the services and, if needed, a private Redis. */
export class ChildProcesses {
  readonly all: SupervisedProgram[] = [];
  readonly #deps: ChildProcessesDeps;
  #endpoints: readonly HealthEndpoint[] = [];

  constructor(deps: ChildProcessesDeps) {
    this.#deps = deps;
  }

  startRedis(server: string, { args, folder }: PrivateRedis): void {
    const onLine = (line: string): void => this.#deps.mergedLog.fromRedis(line);
    // LC_ALL is set because Redis refuses to start if the environment names a locale that is not installed.
    const env = { PATH: process.env.PATH, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH, LC_ALL: 'C' };
    this.#supervise('redis', { command: server, args, cwd: folder, env, role: 'store', onLine });
  }

  startServices(addresses: readonly ServiceAddress[], variables: Readonly<Record<string, string>>): void {
    this.#endpoints = addresses;
    for (const { name, host, port } of addresses) {
      // The tokens are set to empty values. If they were absent, the service would read them from .env.
      const hiddenTokens = SERVICES_WITHOUT_TOKENS.includes(name) ? { DISCORD_TOKEN: '', EXTRA_BOT_TOKENS: '' } : {};
      this.#supervise(name, {
        command: process.execPath,
        args: [CLI_SCRIPT, name],
        env: {
          ...process.env,
          BOT_WATCH: process.env.BOT_WATCH || 'true',
          ...variables,
          ...hiddenTokens,
          HOST: host,
          PORT: String(port),
          LOG_FORMAT: 'json',
        },
        role: 'service',
        onLine: (line, stream) => this.#deps.mergedLog.fromService(name, line, stream),
      });
    }
  }

  /** What the services are still waiting for. The list is empty when all of them are ready. */
  async waitingFor(): Promise<string[]> {
    return this.#endpoints.length === 0 ? ['start-up'] : readWaitingFor(this.#endpoints);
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
    const { watchdog, log, onNeedsOperator } = this.#deps;
    this.all.push(
      new SupervisedProgram({
        name,
        launch: () => runProcess(spec, watchdog),
        clock: systemClock,
        log,
        stopTimeoutMs: STOP_TIMEOUT_MS,
        onNeedsOperator: () => onNeedsOperator(name),
      }),
    );
  }
}
