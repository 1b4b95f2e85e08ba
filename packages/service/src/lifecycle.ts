import { setMaxListeners } from 'node:events';
import { type Clock, withTimeout } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';

/** Compose and Kubernetes allow 10 s between SIGTERM and SIGKILL. */
const DRAIN_LIMIT_MS = 9_000;

/** What a process that is stopping says it waits for. */
export const WHILE_DRAINING = 'the drain to end';

/** Whether a service is ready, and the steps that drain it. */
export class Lifecycle {
  readonly #stopping = new AbortController();
  readonly #checks: (() => string | undefined)[] = [];
  readonly #steps: (() => void | Promise<void>)[] = [];
  #hasStarted = false;

  constructor() {
    setMaxListeners(0, this.#stopping.signal);
  }

  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  readyWhen(check: () => string | undefined): void {
    this.#checks.push(check);
  }

  onStop(step: () => void | Promise<void>): void {
    this.#steps.push(step);
  }

  markStarted(): void {
    this.#hasStarted = true;
  }

  waitingFor(): string[] {
    if (this.stopping.aborted) return [WHILE_DRAINING];
    const waits = this.#checks.flatMap((check) => check() ?? []);
    return waits.length === 0 && !this.#hasStarted ? ['start-up'] : waits;
  }

  /** Returns whether every step ended well and in time. */
  async drain(clock: Clock, log: Log): Promise<boolean> {
    this.#stopping.abort();
    let isClean = true;
    const complain = (error: unknown): void => {
      isClean = false;
      log.error({ err: error }, 'The service did not drain cleanly.');
    };
    const runSteps = async (): Promise<void> => {
      for (let step = this.#steps.pop(); step; step = this.#steps.pop()) await (async () => step())().catch(complain);
    };
    await withTimeout(clock, DRAIN_LIMIT_MS, 'Draining', runSteps()).catch(complain);
    return isClean;
  }
}
