import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { HAS_PROCESS_GROUPS } from './signal-group.ts';

export type Watched = readonly [pid: number, role: 'service' | 'store'];

/** A small process that ends our children if we are killed before we can. See `watchdog-main.ts`. */
export class Watchdog {
  readonly #script: string;
  readonly #lock: string;
  readonly #watched = new Set<Watched>();
  #process: ChildProcess | undefined;
  #isClosed = false;

  /** `script` is the built `watchdog-main.ts`. Only one watchdog at a time holds `lock`. */
  constructor(script: string, lock: string) {
    this.#script = script;
    this.#lock = lock;
  }

  /** Resolves once an earlier watchdog with this lock has cleared its children away. */
  async start(): Promise<void> {
    const child = spawn(process.execPath, [this.#script, this.#lock], {
      detached: HAS_PROCESS_GROUPS,
      env: { TMPDIR: process.env.TMPDIR, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.#process = child;
    this.#tell();
    const isUp = await Promise.race([once(child, 'message').then(() => true), once(child, 'exit').then(() => false)]);
    if (!isUp && !this.#isClosed) throw new Error(`${this.#script} ended before it was ready.`);
    child.once('exit', () => this.#isClosed || this.start().catch(() => {}));
  }

  /** Returns the function to call when the process has ended. */
  watch(...watched: Watched): () => void {
    this.#watched.add(watched);
    this.#tell();
    return () => {
      this.#watched.delete(watched);
      this.#tell();
    };
  }

  /** For when every child has ended. */
  async close(): Promise<void> {
    this.#isClosed = true;
    if (this.#process?.kill('SIGKILL')) await once(this.#process, 'exit');
  }

  #tell(): void {
    if (this.#process?.connected) this.#process.send([...this.#watched], () => {});
  }
}
