import { setMaxListeners } from 'node:events';
import { type Clock, withTimeout } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';

/** Shardyard promises to exit within 10 s of SIGTERM, because Docker sends SIGKILL after that time by default. */
const DRAIN_TIMEOUT_MS = 9_000;

/** What `/readyz` and `status` list under `waitingFor` while a process drains. */
export const WAITING_FOR_DRAIN = 'the drain to end';

/** Returns what the service is waiting for, such as `Redis`, or undefined if it is not waiting. */
type ReadinessCheck = () => string | undefined;
type DrainStep = () => void | Promise<void>;

/** Knows whether a service is ready, and runs the steps that drain it. `runService` creates one for each service. */
export class Lifecycle {
  readonly #stopping = new AbortController();
  readonly #readinessChecks: ReadinessCheck[] = [];
  readonly #drainSteps: DrainStep[] = [];
  #hasStarted = false;

  constructor() {
    // Every wait in the service listens to this signal, so Node's warning about many listeners would be a false alarm.
    setMaxListeners(0, this.#stopping.signal);
  }

  /** Aborts when the drain begins. */
  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  addReadinessCheck(check: ReadinessCheck): void {
    this.#readinessChecks.push(check);
  }

  onStop(step: DrainStep): void {
    this.#drainSteps.push(step);
  }

  markStarted(): void {
    this.#hasStarted = true;
  }

  /** Lists what keeps the service from being ready. An empty list means that it is ready. */
  waitingFor(): string[] {
    if (this.stopping.aborted) return [WAITING_FOR_DRAIN];
    const stillWaitingFor = [...new Set(this.#readinessChecks.flatMap((check) => check() ?? []))];
    return stillWaitingFor.length === 0 && !this.#hasStarted ? ['start-up'] : stillWaitingFor;
  }

  /**
   * Runs the drain steps, starting with the one that was added last. A step that fails does not stop the others.
   * Returns whether all of them succeeded within the time limit.
   */
  async drain(clock: Clock, log: Log): Promise<boolean> {
    this.#stopping.abort();
    let isClean = true;
    const recordFailure = (error: unknown): void => {
      isClean = false;
      log.error({ err: error }, 'The service did not drain cleanly.');
    };
    const runSteps = async (): Promise<void> => {
      for (let step = this.#drainSteps.pop(); step; step = this.#drainSteps.pop()) {
        try {
          await step();
        } catch (error) {
          recordFailure(error);
        }
      }
    };
    await withTimeout(clock, DRAIN_TIMEOUT_MS, 'Draining', runSteps()).catch(recordFailure);
    return isClean;
  }
}
