import { Mutex, runInBackground } from '@shardyard/async';
import { EXIT_NEEDS_OPERATOR, OperatorError } from '@shardyard/protocol';
import { type Logger, onStopRequest } from '@shardyard/service';

/** Two SIGINTs within this time count as one Ctrl-C. The terminal sends the signal, and npm passes it on again. */
const DUPLICATE_SIGINT_MS = 1_000;
/** By convention, 128 plus the number of the signal. */
export const EXIT_INTERRUPTED = 130;

/**
 * Stops a supervising process in order. After a stop request or an uncaught error, it runs the registered steps in
 * reverse order and then exits.
 */
export class Shutdown {
  readonly #begun = new AbortController();
  readonly #steps: (() => unknown)[] = [];
  readonly #log: Logger;
  /** Held while the set-up runs. */
  readonly #setUpLock = new Mutex();
  #begunAt = 0;

  constructor(log: Logger) {
    this.#log = log;
    process.on('SIGINT', () => {
      // A second Ctrl-C exits at once. A separate process, the watchdog, then ends the remaining children.
      const isSecondCtrlC = this.signal.aborted && performance.now() - this.#begunAt > DUPLICATE_SIGINT_MS;
      if (isSecondCtrlC) process.exit(EXIT_INTERRUPTED);
    });
    onStopRequest(() => this.begin(0));
    process.on('SIGHUP', () => this.begin(0));
    // Writing fails when nobody reads the log any more, as in `shardyard start | head`.
    process.stdout.on('error', () => this.begin(0));
    process.on('uncaughtException', (error) => this.#fail(error));
  }

  /** Aborts when the shutdown begins. */
  get signal(): AbortSignal {
    return this.#begun.signal;
  }

  /** Registers a step of the shutdown. The step that was added last runs first. */
  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  /**
   * Runs the work that starts things and registers their steps. A shutdown waits until the work has ended, so that it
   * misses no step. If the work fails, the shutdown begins.
   */
  async setUp(work: () => Promise<void>): Promise<void> {
    try {
      await this.#setUpLock.runExclusive(work);
    } catch (error) {
      // A shutdown that has begun interrupts the work, so an error is expected then.
      if (!this.signal.aborted) this.#fail(error);
    }
  }

  /** Begins the shutdown, which ends with the exit of this process. Later calls do nothing. */
  begin(exitCode: number): void {
    if (this.signal.aborted) return;
    this.#begunAt = performance.now();
    this.#begun.abort();
    runInBackground(this.#stopAndExit(exitCode));
  }

  async #stopAndExit(exitCode: number): Promise<void> {
    await this.#setUpLock.waitForUnlock();
    if (exitCode === 0) this.#log.info('Stopping.');
    for (const step of this.#steps.toReversed()) {
      try {
        await step();
      } catch (error) {
        this.#log.error({ err: error }, 'A step of the shutdown failed.');
      }
    }
    if (exitCode === 0) this.#log.info('Everything has stopped.');
    process.exit(exitCode);
  }

  #fail(error: unknown): void {
    if (error instanceof OperatorError) this.#log.error(error.message);
    else this.#log.error({ err: error }, 'The supervisor failed.');
    this.begin(error instanceof OperatorError ? EXIT_NEEDS_OPERATOR : 1);
  }
}
