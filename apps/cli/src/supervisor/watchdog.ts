import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Log } from '@shardyard/protocol';
import { HAS_PROCESS_GROUPS } from './signal-group.ts';

/**
 * `store` is Redis. It is stopped with SIGTERM, and only after the services that write to it. A `service` also has an
 * IPC channel, on which it accepts the message `stop`.
 */
export type ProcessRole = 'service' | 'store';

/** One child, as it is sent to the watchdog's process. */
export type WatchedProcess = readonly [pid: number, role: ProcessRole];

/**
 * Runs a small extra process that ends the supervisor's children if the supervisor is killed before it can end them
 * itself. The code of that process is in `watchdog-main.ts`.
 */
export class Watchdog {
  readonly #script: string;
  readonly #lockName: string;
  readonly #log: Pick<Log, 'warn'>;
  readonly #watched = new Set<WatchedProcess>();
  #process: ChildProcess | undefined;
  #isClosed = false;

  /** `script` is the built `watchdog-main.ts`. Only one watchdog at a time can hold the lock named `lockName`. */
  constructor(script: string, lockName: string, log: Pick<Log, 'warn'>) {
    this.#script = script;
    this.#lockName = lockName;
    this.#log = log;
  }

  /** Starts the process. Resolves when any earlier watchdog with the same lock has ended its children and exited. */
  async start(): Promise<void> {
    const child = spawn(process.execPath, [this.#script, this.#lockName], {
      detached: HAS_PROCESS_GROUPS,
      env: { TMPDIR: process.env.TMPDIR, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.#process = child;
    this.#sendWatchedList();
    const isReady = await Promise.race([
      once(child, 'message').then(() => true),
      once(child, 'exit').then(() => false),
    ]);
    if (!isReady && !this.#isClosed) throw new Error(`${this.#script} ended before it was ready.`);
    child.once('exit', () => {
      if (this.#isClosed) return;
      // The bot works without a watchdog, so a failed restart must not stop it.
      this.start().catch((error) => this.#log.warn({ err: error }, 'The watchdog ended and could not start again.'));
    });
  }

  /** Adds a child to the watchdog's list. Returns the function that removes it, to be called when it has ended. */
  watch(...watched: WatchedProcess): () => void {
    this.#watched.add(watched);
    this.#sendWatchedList();
    return () => {
      this.#watched.delete(watched);
      this.#sendWatchedList();
    };
  }

  /** Ends the watchdog's process. Call it only after every child has ended. */
  async close(): Promise<void> {
    this.#isClosed = true;
    if (!this.#process) return;
    const wasRunning = this.#process.kill('SIGKILL');
    if (wasRunning) await once(this.#process, 'exit');
  }

  #sendWatchedList(): void {
    // Sending fails only if the watchdog has ended. Its replacement is sent the whole list when it starts.
    if (this.#process?.connected) this.#process.send([...this.#watched], () => {});
  }
}
