import { withTimeout } from '@shardyard/async';
import { asError, createTaskContext, type DeclaredTask, type Host, type ModuleSet } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import type { HandlerMetrics } from '../metrics.ts';
import { LeasedLoops, RETRY_MS } from './leased-loops.ts';
import { TASK_DISABLED, takeTaskRun, taskScheduleKey } from './task-schedule.ts';

export interface TaskRunnerDeps {
  readonly broker: BrokerDeps;
  readonly host: Host;
  /** Returns the modules that are loaded now. */
  readonly modules: () => ModuleSet;
  readonly metrics: HandlerMetrics;
  /** A run may take this long, or as long as the task's interval if that is longer. */
  readonly timeoutMs: number;
  /** The task runner keeps the signal of each run in here until the run ends. */
  readonly runningTasks: Set<AbortSignal>;
}

/**
 * Runs this instance's share of the modules' repeating tasks. Each task has a lease, so two runs of it never overlap.
 * The schedule is in Redis, so it continues when the lease moves to another instance.
 */
export function createTaskRunner(deps: TaskRunnerDeps): LeasedLoops {
  const { broker, host, modules } = deps;
  return new LeasedLoops(broker, {
    poolName: `tasks:${host.group}`,
    doing: 'scheduling a task',
    wants: () => [...modules().tasks.keys()],
    createLoop: ({ resource: name }) => ({
      channel: taskScheduleKey(broker, host.group),
      accepts: (taskName) => taskName === name,
      async step() {
        const task = modules().tasks.get(name);
        if (!task) return RETRY_MS;
        const waitMs = await takeTaskRun(broker, host.group, task);
        // A reload may have replaced the task in the meantime, and the old version's singletons may be closed.
        const latest = modules().tasks.get(name);
        if (waitMs === 0 && latest) await runTask(deps, latest);
        return waitMs === TASK_DISABLED ? undefined : waitMs;
      },
    }),
  });
}

async function runTask(
  { broker, host, modules, metrics, timeoutMs, runningTasks }: TaskRunnerDeps,
  { name, module, everyMs, handler }: DeclaredTask,
): Promise<void> {
  const startedAt = broker.clock.now();
  const failed = new AbortController();
  runningTasks.add(failed.signal);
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
  runningTasks.delete(failed.signal);
  metrics.onTask(name, broker.clock.now() - startedAt, failed.signal.aborted);
}
