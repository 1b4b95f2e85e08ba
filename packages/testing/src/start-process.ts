import { type ChildProcess, execFile, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Status } from '@shardyard/protocol';

/** The build puts this file's code into dist/, beside the `shardyard` command. */
const CLI_SCRIPT = fileURLToPath(new URL('./cli.js', import.meta.url));
export const MAX_LOG_LENGTH = 1_000_000;
const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

/** What `shardyard status --json` prints. If it cannot reach the system, it prints only the problems. */
type StatusOutput = Status | Pick<Status, 'healthy' | 'problems'>;

/** Runs `shardyard start` as a child process, for `startBot`. The child stops by itself if this process dies. */
export class StartProcess {
  /** The most recent part of the services' merged log. */
  log = '';
  hasExited = false;
  readonly #child: ChildProcess;
  readonly #exited: Promise<void>;
  readonly #processOptions: { readonly cwd: string; readonly env: NodeJS.ProcessEnv };

  constructor(cwd: string, env: NodeJS.ProcessEnv) {
    this.#processOptions = { cwd, env };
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

  /** Runs `shardyard status --json`. Resolves to undefined if the status cannot be read at the moment. */
  async status(): Promise<Status | undefined> {
    // The failure is ignored, because the command also fails for an unhealthy system, whose status is still wanted.
    const { stdout: json } = await this.run(['status', '--json']);
    const output: StatusOutput | undefined = json.startsWith('{') ? JSON.parse(json) : undefined;
    return output && 'backlog' in output ? output : undefined;
  }

  /** Runs another `shardyard` command beside this one. `failure` is what it complained of, if it failed. */
  run(args: readonly string[]): Promise<{ stdout: string; failure: string | undefined }> {
    return new Promise((resolve) => {
      const options = { ...this.#processOptions, maxBuffer: MAX_OUTPUT_BYTES };
      execFile(process.execPath, [CLI_SCRIPT, ...args], options, (error, stdout, stderr) =>
        resolve({ stdout, failure: error ? stderr.trim() || error.message : undefined }),
      );
    });
  }

  stop(): Promise<void> {
    // Sending fails only if the child is already exiting, so the callback ignores the error.
    if (this.#child.connected) this.#child.send('stop', () => {});
    return this.#exited;
  }
}
