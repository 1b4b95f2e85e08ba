import { type Backoff, backoffDelay, type Clock, pause, runInBackground } from '@shardyard/async';
import { EXIT_NEEDS_OPERATOR } from '@shardyard/protocol';
import type { Logger } from '@shardyard/service';
import type { ProgramRun } from './program-run.ts';

/** `needs-operator` means that the program exited with a problem that a restart cannot fix. */
export type Stage = 'running' | 'restarting' | 'needs-operator' | 'stopped';

export interface SupervisedProgramDeps {
  readonly name: string;
  /** Starts one run of the program. */
  readonly launch: () => ProgramRun;
  readonly clock: Clock;
  readonly log: Pick<Logger, 'warn'>;
  /** How long the program may drain before it is killed. */
  readonly stopTimeoutMs: number;
  /** Called when the program's exit code says that a restart cannot help. It is not started again. */
  readonly onNeedsOperator?: () => void;
}

const BACKOFF: Backoff = { firstMs: 500, maxMs: 30_000 };
/** After a run of at least this length, the delay before a restart returns to its first value. */
const MIN_STABLE_RUN_MS = 10_000;

/** Keeps a process or thread running: starts it at once, and again whenever it ends, until `stop` is called. */
export class SupervisedProgram {
  readonly name: string;
  stage: Stage = 'running';
  restarts = 0;
  readonly #deps: SupervisedProgramDeps;
  readonly #stopping = new AbortController();
  readonly #ended: Promise<void>;
  #run: ProgramRun | undefined;

  constructor(deps: SupervisedProgramDeps) {
    this.name = deps.name;
    this.#deps = deps;
    this.#ended = this.#keepRunning();
    runInBackground(this.#ended);
  }

  get pid(): number | undefined {
    return this.#run?.pid;
  }

  /** Ends the current run as a crash would. */
  kill(): void {
    this.#run?.kill();
  }

  /** Asks the program to drain, and kills it if that takes too long. Resolves when it has ended. */
  async stop(): Promise<void> {
    const { clock, log, stopTimeoutMs } = this.#deps;
    this.#stopping.abort();
    this.#run?.askToStop();
    const cancel = clock.after(stopTimeoutMs, () => {
      log.warn(`${this.name} did not stop within ${stopTimeoutMs / 1_000} s. Killing it.`);
      this.kill();
    });
    await this.#ended;
    cancel();
  }

  async #keepRunning(): Promise<void> {
    const { launch, clock, log, onNeedsOperator } = this.#deps;
    const { signal } = this.#stopping;
    for (let failures = 0; ; failures++) {
      const startedAt = clock.now();
      this.stage = 'running';
      this.#run = launch();
      const { code, cause } = await this.#run.exited;
      this.#run = undefined;
      if (signal.aborted) break;
      if (code === EXIT_NEEDS_OPERATOR) {
        this.stage = 'needs-operator';
        onNeedsOperator?.();
        return;
      }
      if (clock.now() - startedAt >= MIN_STABLE_RUN_MS) failures = 0;
      const delayMs = backoffDelay(failures, BACKOFF);
      this.stage = 'restarting';
      log.warn(`${this.name} ended (${cause}). Starting it again in ${(delayMs / 1_000).toFixed(1)} s.`);
      await pause(clock, delayMs, signal);
      if (signal.aborted) break;
      this.restarts++;
    }
    this.stage = 'stopped';
  }
}
