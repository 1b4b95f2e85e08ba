import { type Backoff, runInBackground, withTimeout } from '@shardyard/async';
import { asError, createTaskContext, type DeclaredTask, type Host, type ModuleSet } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { Poller } from '@shardyard/redis';
import type { HandlerMetrics } from '../metrics.ts';
import { TASK_DISABLED, takeTaskRun, taskScheduleKey } from './task-schedule.ts';

/** How soon to look again if Redis failed, the lease's renewal is overdue, or a reload has removed the task. */
const RETRY_MS = 250;
const RETRY_BACKOFF: Backoff = { firstMs: RETRY_MS, maxMs: RETRY_MS };
/** Starting or cancelling a task publishes a message. This poll notices when Redis has lost the schedule. */
const MAX_POLL_INTERVAL_MS = 60_000;

export interface TaskRunnerDeps {
  readonly broker: BrokerDeps;
  readonly host: Host;
  /** Returns the modules that are loaded now. */
  readonly modules: () => ModuleSet;
  readonly metrics: HandlerMetrics;
  /** A run may take this long, or as long as the task's interval if that is longer. */
  readonly timeoutMs: number;
}

/**
 * Runs this instance's share of the modules' repeating tasks. Each task has a lease, so two runs of it never overlap.
 * The schedule is in Redis, so it continues when the lease moves to another instance.
 */
export class TaskRunner {
  readonly #deps: TaskRunnerDeps;
  /** One for each task that this instance holds. */
  readonly #pollers = new Set<Poller>();
  #pool: LeasePool | undefined;
  #isStopped = false;

  constructor(deps: TaskRunnerDeps) {
    this.#deps = deps;
  }

  /** Asks for the leases of the current modules' tasks. Call it after each load of the modules. */
  update(): void {
    const { broker, host, modules } = this.#deps;
    const wants = [...modules().tasks.keys()];
    if (this.#isStopped || (!this.#pool && wants.length === 0)) return;
    this.#pool ??= new LeasePool(broker, {
      name: `tasks:${host.group}`,
      wants,
      run: (lease) => this.#runWhileHeld(lease),
    });
    this.#pool.setWants(wants);
    // A reload may have changed the interval of a task.
    for (const poller of this.#pollers) poller.wake();
  }

  /** Waits for the runs that have begun, and releases the leases. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#pool?.stop();
  }

  async #runWhileHeld(lease: Lease): Promise<void> {
    const { broker, host } = this.#deps;
    const poller = new Poller(broker, {
      channels: [taskScheduleKey(broker, host.group)],
      accepts: (taskName) => taskName === lease.resource,
      doing: 'scheduling a task',
      backoff: RETRY_BACKOFF,
    });
    this.#pollers.add(poller);
    let waitMs = 0;
    const polling = poller.run({
      poll: async (): Promise<undefined> => {
        waitMs = await this.#runIfDue(lease);
        if (waitMs === 0) poller.wake();
      },
      intervalMs: () => Math.min(waitMs, MAX_POLL_INTERVAL_MS),
      signal: lease.signal,
    });
    // A failure of the loop must stop the service. The lease pool would only log it.
    runInBackground(polling, lease.signal);
    await polling;
    this.#pollers.delete(poller);
    poller.close();
  }

  /** Returns how long to wait before the next check. It is 0 after a run. */
  async #runIfDue(lease: Lease): Promise<number> {
    const { broker, host, modules } = this.#deps;
    const task = modules().tasks.get(lease.resource);
    if (!task || !lease.isHeld()) return RETRY_MS;
    const waitMs = await takeTaskRun(broker, host.group, task);
    if (waitMs === 0) await this.#run(task);
    return waitMs === TASK_DISABLED ? MAX_POLL_INTERVAL_MS : waitMs;
  }

  async #run({ name, module, everyMs, handler }: DeclaredTask): Promise<void> {
    const { broker, host, modules, metrics, timeoutMs } = this.#deps;
    const startedAt = broker.clock.now();
    const failed = new AbortController();
    try {
      // The async wrapper gives a promise even if the handler is not async.
      const running = (async () => handler(createTaskContext(host, name, failed.signal)))();
      await withTimeout(broker.clock, Math.max(everyMs, timeoutMs), `Task ${name}`, running);
    } catch (thrown) {
      const error = asError(thrown);
      failed.abort(error);
      broker.log.error({ err: error, module, task: name }, 'A task failed.');
      // Error handlers are the modules' code, so they must neither delay the next run nor end the process.
      void modules().callErrorHandlers({ error, module, task: name });
    }
    metrics.onTask(name, broker.clock.now() - startedAt, failed.signal.aborted);
  }
}
