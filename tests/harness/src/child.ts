import { type ChildProcess, spawn } from 'node:child_process';

export interface ChildSpec {
  readonly command: string;
  readonly args: readonly string[];
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly cwd?: string;
}

const MAX_OUTPUT_LENGTH = 4_000_000;
const running = new Set<ChildProcess>();

function killAll(): void {
  for (const child of running) child.kill('SIGKILL');
}

process.on('exit', killAll);
// Vitest ends a worker with this signal, and runs no `afterAll` in a file whose tests are all skipped.
process.once('SIGTERM', () => {
  killAll();
  process.kill(process.pid, 'SIGTERM');
});

/** A real process that can be stopped, killed, frozen and started again. */
export class Child {
  /** The last few megabytes that it has printed, over all its runs. */
  output = '';
  /** The exit code of the latest run, or null if a signal ended it. */
  exited: Promise<number | null> = Promise.resolve(null);
  readonly #spec: ChildSpec;
  #process: ChildProcess | undefined;

  constructor(spec: ChildSpec) {
    this.#spec = spec;
  }

  get pid(): number | undefined {
    return this.#process?.pid;
  }

  get isRunning(): boolean {
    return this.#process !== undefined && running.has(this.#process);
  }

  /** Starts the process without waiting for it to be ready. */
  spawn(): this {
    if (this.isRunning) throw new Error(`${this.#spec.command} is already running.`);
    const { command, args, env, cwd } = this.#spec;
    const child = spawn(command, args, { env, cwd, stdio: ['ignore', 'pipe', 'pipe'] });
    const record = (text: unknown): void => {
      this.output += String(text);
      if (this.output.length > MAX_OUTPUT_LENGTH) this.output = this.output.slice(-MAX_OUTPUT_LENGTH / 2);
    };
    child.stdout.setEncoding('utf8').on('data', record);
    child.stderr.setEncoding('utf8').on('data', record);
    child.on('error', record);
    running.add(child);
    this.#process = child;
    this.exited = new Promise((resolve) => {
      child.on('close', (code) => {
        running.delete(child);
        resolve(code);
      });
    });
    return this;
  }

  /** Closes the pipes of this run, as when the reader of a log has died. */
  closeOutput(): void {
    this.#process?.stdout?.destroy();
    this.#process?.stderr?.destroy();
  }

  signal(name: NodeJS.Signals): void {
    if (this.isRunning) this.#process?.kill(name);
  }

  /** Sends SIGTERM. Resolves with the exit code. */
  stop(): Promise<number | null> {
    this.signal('SIGTERM');
    this.signal('SIGCONT');
    return this.exited;
  }

  /** Sends SIGKILL, and waits until the process has ended. */
  async kill(): Promise<void> {
    this.signal('SIGKILL');
    await this.exited;
  }
}
