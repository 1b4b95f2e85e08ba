import { type ChildProcess, execFile, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Status } from '@shardyard/protocol';

/** The build puts this file's code beside the command. */
const CLI_SCRIPT = fileURLToPath(new URL('./cli.js', import.meta.url));
const MAX_LOG_LENGTH = 1_000_000;
const MAX_STATUS_BYTES = 64 * 1024 * 1024;

/** `shardyard start` in a folder of its own. It stops by itself if this process dies. */
export class System {
  /** The tail of the services' merged log. */
  log = '';
  hasExited = false;
  readonly #child: ChildProcess;
  readonly #exited: Promise<void>;
  readonly #place: { readonly cwd: string; readonly env: NodeJS.ProcessEnv };

  constructor(cwd: string, env: NodeJS.ProcessEnv) {
    this.#place = { cwd, env };
    this.#child = fork(CLI_SCRIPT, ['start'], { cwd, env, execArgv: [], silent: true });
    const record = (text: unknown): void => {
      this.log = `${this.log}${text}`.slice(-MAX_LOG_LENGTH);
    };
    for (const stream of [this.#child.stdout, this.#child.stderr]) stream?.setEncoding('utf8').on('data', record);
    this.#child.on('error', record);
    this.#exited = new Promise((resolve) => {
      this.#child.on('close', () => {
        this.hasExited = true;
        resolve();
      });
    });
  }

  /** Undefined while it cannot be read. */
  status(): Promise<Status | undefined> {
    return new Promise((resolve) => {
      const options = { ...this.#place, maxBuffer: MAX_STATUS_BYTES };
      execFile(process.execPath, [CLI_SCRIPT, 'status', '--json'], options, (_unhealthy, json) => {
        const status: Partial<Status> = json.startsWith('{') ? JSON.parse(json) : {};
        resolve(status.backlog && (status as Status));
      });
    });
  }

  stop(): Promise<void> {
    if (this.#child.connected) this.#child.send('stop', () => {});
    return this.#exited;
  }
}
