import { type Backoff, backoffDelay, type Clock, pause } from '@shardyard/async';
import { EXIT_NEEDS_OPERATOR } from '@shardyard/protocol';
import type { Logger } from '@shardyard/service';
import type { Run } from './program-run.ts';

export type Stage = 'running' | 'restarting' | 'needs-operator' | 'stopped';

export interface SupervisedOptions {
  readonly name: string;
  readonly launch: () => Run;
  readonly clock: Clock;
  readonly log: Pick<Logger, 'warn'>;
  /** How long it may drain before it is killed. */
  readonly stopLimitMs: number;
  /** It has said that a restart cannot help, and stays down. */
  readonly onNeedsOperator?: () => void;
}

const BACKOFF: Backoff = { firstMs: 500, maxMs: 30_000 };
/** A run this long was no crash loop, so the backoff starts over. */
const STEADY_MS = 10_000;

/** A program that is started at once, and again whenever it ends, until `stop`. */
export class Supervised {
  readonly name: string;
  stage: Stage = 'running';
  restarts = 0;
  readonly #options: SupervisedOptions;
  readonly #stopping = new AbortController();
  readonly #ended: Promise<void>;
  #run: Run | undefined;

  constructor(options: SupervisedOptions) {
    this.name = options.name;
    this.#options = options;
    this.#ended = this.#keepRunning();
  }

  get pid(): number | undefined {
    return this.#run?.pid;
  }

  /** Ends the current run as a crash would. */
  kill(): void {
    this.#run?.kill();
  }

  async stop(): Promise<void> {
    const { clock, log, stopLimitMs } = this.#options;
    this.#stopping.abort();
    this.#run?.askToStop();
    const cancel = clock.after(stopLimitMs, () => {
      log.warn(`${this.name} did not stop within ${stopLimitMs / 1_000} s. Killing it.`);
      this.kill();
    });
    await this.#ended;
    cancel();
  }

  async #keepRunning(): Promise<void> {
    const { launch, clock, log, onNeedsOperator } = this.#options;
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
        return onNeedsOperator?.();
      }
      if (clock.now() - startedAt >= STEADY_MS) failures = 0;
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
