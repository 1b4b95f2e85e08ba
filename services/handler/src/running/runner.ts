import { type CancelTimer, pause, TimeoutError } from '@shardyard/async';
import { Dispatch, type Host, type ModuleFailure, type ModuleSet } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import type { DeadLetters, Verdict } from '../dead-letters.ts';
import { entryOf, type Received } from '../delivery/received.ts';
import type { HandlerMetrics } from '../metrics.ts';
import { Execution, type ExecutionParts, type Seat } from './execution.ts';
import { Turns } from './turns.ts';
import type { Watches } from './watches.ts';

export interface RunnerOptions {
  readonly broker: Broker;
  readonly host: Host;
  readonly modules: () => ModuleSet;
  readonly watches: Watches;
  readonly deadLetters: DeadLetters;
  readonly metrics: HandlerMetrics;
  readonly timeoutMs: number;
}

/** One timer looks after all running handlers, this often. */
const SWEEP_MS = 100;
const POLL_MS = 10;

function verdictOf(failures: readonly ModuleFailure[], hasTimedOut: boolean): Verdict {
  const modules = failures.some(({ isMiddleware }) => isMiddleware) ? [] : failures.map(({ module }) => module);
  return {
    reason: hasTimedOut ? 'timed-out' : 'threw',
    modules: [...new Set(modules)],
    error: failures.map(({ module, error }) => `${module}: ${error.stack ?? error.message}`).join('\n'),
  };
}

/** Runs events through the modules, holds them to the time limit, and makes dead letters of those that fail. */
export class Runner {
  readonly timeoutMs: number;
  handled = 0;
  failed = 0;
  readonly #options: RunnerOptions;
  readonly #parts: ExecutionParts;
  /** Each with the function that times it out. */
  readonly #running = new Map<Execution, () => void>();
  #cancelSweep: CancelTimer | undefined;

  constructor(options: RunnerOptions) {
    const { broker, timeoutMs, watches } = options;
    this.timeoutMs = timeoutMs;
    this.#options = options;
    this.#parts = { clock: broker.clock, timeoutMs, watches, turns: new Turns() };
  }

  get running(): Execution[] {
    return [...this.#running.keys()];
  }

  /** Returns the execution, unless it has ended already. */
  run(event: Received, seat: Seat): Execution | undefined {
    const { host, deadLetters } = this.#options;
    const execution = new Execution(event, seat, this.#parts);
    const dispatch = new Dispatch(host, this.#options.modules(), event, execution);
    const pending = dispatch.start();
    if (!pending) {
      this.#end(execution);
      return undefined;
    }
    this.#follow(execution, dispatch, pending, (verdict) => {
      if (dispatch.isExpired) host.onExpired();
      if (!verdict) return this.#end(execution);
      void deadLetters.add(entryOf(event), verdict).then(() => this.#end(execution));
    });
    return execution;
  }

  /** Runs a dead letter through the modules that failed on it. Returns what went wrong, if anything did. */
  replay(event: Received, modules: readonly string[]): Promise<string | undefined> {
    const execution = new Execution(event, { changeUsed() {}, onEnd() {} }, this.#parts);
    const only = modules.length > 0 ? modules : undefined;
    const dispatch = new Dispatch(this.#options.host, this.#options.modules(), event, execution, only);
    return new Promise((resolve) => {
      this.#follow(execution, dispatch, dispatch.start() ?? Promise.resolve(), (verdict) => {
        this.#end(execution);
        resolve(dispatch.isExpired ? 'Discord no longer takes an answer to this interaction.' : verdict?.error);
      });
    });
  }

  /** Resolves when all of them have ended, at the limit, or when the signal aborts. */
  async whenEnded(executions: readonly Execution[], limitMs: number, signal?: AbortSignal): Promise<void> {
    const { clock } = this.#parts;
    const until = clock.now() + limitMs;
    while (executions.some((one) => this.#running.has(one)) && clock.now() < until && !signal?.aborted) {
      await pause(clock, POLL_MS);
    }
  }

  #follow(execution: Execution, dispatch: Dispatch, pending: Promise<unknown>, onOver: (verdict?: Verdict) => void) {
    let hasTimedOut = false;
    const conclude = (): void => {
      const verdict = dispatch.failures && verdictOf(dispatch.failures, hasTimedOut);
      if (verdict) {
        this.failed++;
        this.#options.metrics.onFailed(execution.event.type);
      }
      onOver(verdict);
    };
    let isOver = false;
    this.#running.set(execution, () => {
      if (isOver) return;
      hasTimedOut = true;
      const error = new TimeoutError(`It took longer than HANDLER_TIMEOUT_MS (${this.timeoutMs} ms).`);
      const abandoning = dispatch.abandon(error);
      execution.timeOut(error);
      void abandoning.then(conclude);
    });
    execution.settleSlot();
    this.#planSweep();
    void pending.then(() => {
      isOver = true;
      if (!hasTimedOut) conclude();
    });
  }

  #end(execution: Execution): void {
    this.#running.delete(execution);
    this.handled++;
    this.#options.metrics.onHandled(execution.event.type, this.#parts.clock.now() - execution.startedAt);
    execution.end();
  }

  #planSweep(): void {
    this.#cancelSweep ??= this.#parts.clock.after(SWEEP_MS, () => {
      this.#cancelSweep = undefined;
      const now = this.#parts.clock.now();
      for (const [execution, timeOut] of this.#running) if (execution.isOverdue(now)) timeOut();
      if (this.#running.size > 0) this.#planSweep();
    });
  }
}
