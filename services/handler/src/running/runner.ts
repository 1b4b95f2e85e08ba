import { type CancelTimer, pause, runInBackground, TimeoutError } from '@shardyard/async';
import { Dispatch, type Host, type ModuleFailure, type ModuleSet } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import type { DeadLetterCause, DeadLetters } from '../dead-letters.ts';
import { type ReceivedEvent, toAnnotatedEntry } from '../delivery/received-event.ts';
import type { HandlerMetrics } from '../metrics.ts';
import { ContentWarning } from './content-warning.ts';
import { Execution, type ExecutionDeps, type ExecutionSlot } from './execution.ts';
import { KeyedMutex } from './keyed-mutex.ts';
import type { Watches } from './watches.ts';

export interface RunnerDeps {
  readonly broker: Broker;
  readonly host: Host;
  readonly modules: () => ModuleSet;
  readonly watches: Watches;
  readonly deadLetters: DeadLetters;
  readonly metrics: HandlerMetrics;
  readonly timeoutMs: number;
}

/**
 * How often one shared timer checks all running handlers for a timeout. That is cheaper than a timer for each event.
 */
const TIMEOUT_CHECK_MS = 100;
const END_POLL_MS = 10;

function toDeadLetterCause(failures: readonly ModuleFailure[], hasTimedOut: boolean): DeadLetterCause {
  // If middleware failed, other modules may have missed the event too. The empty list makes a replay run all modules.
  const modules = failures.some(({ isMiddleware }) => isMiddleware) ? [] : failures.map(({ module }) => module);
  return {
    reason: hasTimedOut ? 'timed-out' : 'threw',
    modules: [...new Set(modules)],
    error: failures.map(({ module, error }) => `${module}: ${error.stack ?? error.message}`).join('\n'),
  };
}

/** Runs events through the modules, enforces the time limit, and stores the events that fail as dead letters. */
export class Runner {
  readonly timeoutMs: number;
  /** How many events have ended since the process started, including the failed ones. */
  handled = 0;
  failed = 0;
  readonly #deps: RunnerDeps;
  readonly #executionDeps: ExecutionDeps;
  /** Maps each running execution to the function that times it out. */
  readonly #running = new Map<Execution, () => void>();
  readonly #contentWarning: ContentWarning;
  #cancelTimeoutCheck: CancelTimer | undefined;

  constructor(deps: RunnerDeps) {
    const { broker, timeoutMs, watches } = deps;
    this.timeoutMs = timeoutMs;
    this.#deps = deps;
    this.#contentWarning = new ContentWarning(broker.log);
    this.#executionDeps = { clock: broker.clock, timeoutMs, watches, sequentialLocks: new KeyedMutex() };
  }

  get running(): Execution[] {
    return [...this.#running.keys()];
  }

  /** Starts an event's handlers. Returns the execution, or undefined if the handlers ended synchronously. */
  run(event: ReceivedEvent, slot: ExecutionSlot): Execution | undefined {
    const { host, deadLetters } = this.#deps;
    const execution = new Execution(event, slot, this.#executionDeps);
    const modules = this.#deps.modules();
    this.#contentWarning.check(event, modules);
    const dispatch = new Dispatch(host, modules, event, execution);
    const pending = dispatch.start();
    if (!pending) {
      this.#end(execution);
      return undefined;
    }
    this.#supervise(execution, dispatch, pending, (cause) => {
      if (dispatch.isExpired) host.onInteractionExpired();
      if (cause) runInBackground(deadLetters.add(toAnnotatedEntry(event), cause).then(() => this.#end(execution)));
      else this.#end(execution);
    });
    return execution;
  }

  /** Runs an event that comes from no guild queue. Resolves when its handlers have ended, or it is a dead letter. */
  runToEnd(event: ReceivedEvent): Promise<void> {
    return new Promise((resolve) => this.run(event, { changeUsedSlots() {}, onEnd: () => resolve() }));
  }

  /** Runs a dead letter through the modules that failed on it. Returns what went wrong, if anything did. */
  replay(event: ReceivedEvent, modules: readonly string[]): Promise<string | undefined> {
    // A replay does not come from a guild queue, so it uses no slot and has no entry to acknowledge.
    const noSlot: ExecutionSlot = { changeUsedSlots() {}, onEnd() {} };
    const execution = new Execution(event, noSlot, this.#executionDeps);
    const onlyModules = modules.length > 0 ? modules : undefined;
    const dispatch = new Dispatch(this.#deps.host, this.#deps.modules(), event, execution, onlyModules);
    return new Promise((resolve) => {
      const pending = dispatch.start() ?? Promise.resolve();
      this.#supervise(execution, dispatch, pending, (cause) => {
        this.#end(execution);
        resolve(dispatch.isExpired ? 'Discord no longer accepts an answer to this interaction.' : cause?.error);
      });
    });
  }

  /** Resolves when all the executions have ended, after `limitMs`, or when the signal aborts. */
  async whenEnded(executions: readonly Execution[], limitMs: number, signal?: AbortSignal): Promise<void> {
    const { clock } = this.#executionDeps;
    const deadline = clock.now() + limitMs;
    const isRunning = (execution: Execution): boolean => this.#running.has(execution);
    while (executions.some(isRunning) && clock.now() < deadline && !signal?.aborted) {
      await pause(clock, END_POLL_MS);
    }
  }

  /**
   * Calls `onFinished` once, when the handlers end or time out. It passes a cause if any of them failed.
   *
   * The promises here do not use `runInBackground`, which stops the service on an error. They handle values that
   * modules threw, and an error that a module causes must only be logged.
   */
  #supervise(
    execution: Execution,
    dispatch: Dispatch,
    pending: Promise<unknown>,
    onFinished: (cause?: DeadLetterCause) => void,
  ): void {
    let hasTimedOut = false;
    const finish = (): void => {
      const cause = dispatch.failures && toDeadLetterCause(dispatch.failures, hasTimedOut);
      if (cause) {
        this.failed++;
        this.#deps.metrics.onFailed(execution.event.type);
      }
      onFinished(cause);
    };
    let haveHandlersEnded = false;
    this.#running.set(execution, () => {
      if (haveHandlersEnded) return;
      hasTimedOut = true;
      const error = new TimeoutError(`It took longer than HANDLER_TIMEOUT_MS (${this.timeoutMs} ms).`);
      const abandoning = dispatch.abandon(error);
      execution.timeOut(error);
      void abandoning.then(finish);
    });
    execution.updateSlot();
    this.#scheduleTimeoutCheck();
    void pending.then(() => {
      haveHandlersEnded = true;
      if (!hasTimedOut) finish();
    });
  }

  #end(execution: Execution): void {
    this.#running.delete(execution);
    this.handled++;
    this.#deps.metrics.onHandled(execution.event.type, this.#executionDeps.clock.now() - execution.startedAt);
    execution.end();
  }

  #scheduleTimeoutCheck(): void {
    this.#cancelTimeoutCheck ??= this.#executionDeps.clock.after(TIMEOUT_CHECK_MS, () => {
      this.#cancelTimeoutCheck = undefined;
      const now = this.#executionDeps.clock.now();
      // An outage is not the fault of a handler, so it must not turn the event into a dead letter.
      const isOutage = this.#deps.host.isWaitingForRedis?.();
      for (const [execution, timeOut] of this.#running) {
        if (isOutage) execution.restartTimeLimit();
        else if (execution.isOverdue(now)) timeOut();
      }
      if (this.#running.size > 0) this.#scheduleTimeoutCheck();
    });
  }
}
