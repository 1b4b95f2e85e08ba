import { EXIT_NEEDS_OPERATOR, OperatorError } from '@shardyard/protocol';
import { type Logger, onStopRequest } from '@shardyard/service';

/** npm passes on the Ctrl-C that the terminal has already sent, so one press can arrive twice. */
const SAME_PRESS_MS = 1_000;

/** Undoes what was started, last first, and exits. */
export class Shutdown {
  readonly #begun = new AbortController();
  readonly #steps: (() => unknown)[] = [];
  readonly #log: Logger;
  #begunAt = 0;
  #setUp: Promise<unknown> = Promise.resolve();

  constructor(log: Logger) {
    this.#log = log;
    process.on('SIGINT', () => {
      // A second Ctrl-C does not wait. The watchdog ends whatever is still running.
      if (this.signal.aborted && performance.now() - this.#begunAt > SAME_PRESS_MS) process.exit(130);
    });
    onStopRequest(() => void this.begin(0));
    process.on('SIGHUP', () => void this.begin(0));
    // Nobody reads the log any more, as after `shardyard start | head`.
    process.stdout.on('error', () => void this.begin(0));
    process.on('uncaughtException', (error) => this.#fail(error));
  }

  get signal(): AbortSignal {
    return this.#begun.signal;
  }

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  /** Stopping waits for the work, so that no step comes too late. If the work fails, what it began is undone. */
  async setUp(work: () => Promise<void>): Promise<void> {
    const done = work();
    this.#setUp = done.catch(() => {});
    await done.catch((error) => this.signal.aborted || this.#fail(error));
  }

  async begin(exitCode: number): Promise<void> {
    if (this.signal.aborted) return;
    this.#begunAt = performance.now();
    this.#begun.abort();
    await this.#setUp;
    if (exitCode === 0) this.#log.info('Stopping.');
    for (const step of this.#steps.toReversed()) {
      await (async () => step())().catch((error) => this.#log.error({ err: error }, 'A step of stopping failed.'));
    }
    if (exitCode === 0) this.#log.info('Everything has stopped.');
    process.exit(exitCode);
  }

  #fail(error: unknown): void {
    if (error instanceof OperatorError) this.#log.error(error.message);
    else this.#log.error({ err: error }, 'The supervisor failed.');
    void this.begin(error instanceof OperatorError ? EXIT_NEEDS_OPERATOR : 1);
  }
}
