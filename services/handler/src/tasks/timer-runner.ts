import { runInBackground } from '@shardyard/async';
import { type ModuleSet, timerEventType } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import { retryRedis } from '@shardyard/redis';
import type { DeadLetters } from '../dead-letters.ts';
import { toAnnotatedEntry } from '../delivery/received-event.ts';
import { toInternalEvent } from '../running/internal-events.ts';
import type { Runner } from '../running/runner.ts';
import { LeasedLoops, type Loop, RETRY_MS } from './leased-loops.ts';
import { type DueTimer, finishTimer, takeDueTimers, timerKeys } from './timer-schedule.ts';

export interface TimerRunnerDeps {
  readonly broker: BrokerDeps;
  readonly group: string;
  readonly modules: () => ModuleSet;
  readonly runner: Runner;
  readonly deadLetters: DeadLetters;
}

/** A timer that has been started this often without ending becomes a dead letter. */
const MAX_STARTS = 4;

/** Runs the timers that are due. The timers of one name have one lease, so one instance runs them. */
export function createTimerRunner(deps: TimerRunnerDeps): LeasedLoops {
  return new LeasedLoops(deps.broker, {
    poolName: `timers:${deps.group}`,
    doing: 'reading the timers',
    wants: () => deps.modules().timerNames,
    createLoop: (lease) => createTimerLoop(deps, lease),
  });
}

function createTimerLoop(deps: TimerRunnerDeps, { resource: name, token }: Lease): Loop {
  const { broker, group, modules } = deps;
  const [channel] = timerKeys(broker, group, name);
  const running = new Map<string, Promise<void>>();
  const hasHandler = (): boolean => modules().timerNames.includes(name);
  return {
    channel,
    async step(wake) {
      if (!hasHandler()) return RETRY_MS;
      const { timers, waitMs } = await takeDueTimers(broker, group, name, token, [...running.keys()]);
      // If a reload has removed the handler in the meantime, the timers stay stored until it is back.
      if (!hasHandler()) return RETRY_MS;
      for (const timer of timers) {
        const run = runTimer(deps, name, timer).then(() => {
          running.delete(timer.id);
          wake();
        });
        running.set(timer.id, run);
        runInBackground(run);
      }
      return waitMs;
    },
    finish: () => Promise.all(running.values()),
  };
}

async function runTimer(deps: TimerRunnerDeps, name: string, timer: DueTimer): Promise<void> {
  const { broker, group, runner, deadLetters } = deps;
  const { id, at, payload, earlierStarts } = timer;
  const event = toInternalEvent(timerEventType(name), { ...JSON.parse(payload), timer: { id, at } }, earlierStarts > 0);
  if (earlierStarts < MAX_STARTS) await runner.runToEnd(event);
  else {
    const error = `The process ended ${earlierStarts} times while this timer was running.`;
    await deadLetters.add(toAnnotatedEntry(event), { reason: 'crashed', modules: [], error });
  }
  await retryRedis(broker, { doing: 'removing a timer that has run' }, () => finishTimer(broker, group, name, timer));
}
