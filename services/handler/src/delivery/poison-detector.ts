import { Mutex } from '@shardyard/async';
import type { BrokerDeps, StreamAddress } from '@shardyard/broker';
import { defineScript, retryRedis } from '@shardyard/redis';

/**
 * An event becomes a dead letter after this many counted crashes. In the first one, other redelivered events may have
 * been running too. In the other two, the event ran alone. The crash during the event's first delivery is not counted,
 * so four processes die in total.
 */
export const MAX_CRASH_COUNT = 3;
/** An admission is a redelivered event's turn to run. It ends after this time, so a slow event cannot block others. */
const MAX_ADMISSION_MS = 30_000;
const CRASH_COUNT_TTL_MS = 7 * 86_400_000;

const setCrashCountScript = defineScript<number>(new URL('../lua/set-crash-count.lua', import.meta.url));

/** Counts the crashes of one redelivered event. A crash counts if the event is marked as running at that time. */
export interface CrashTracker {
  /** The count from before this delivery. */
  readonly crashCount: number;
  /** Waits until the event may run, and then raises its count in Redis, in case the process dies. */
  markRunning(): Promise<void>;
  /** Restores the earlier count, because the event is paused or goes to another instance. */
  markNotRunning(): Promise<void>;
  /** Deletes the count. Later calls to any method do nothing. */
  markFinished(): Promise<void>;
}

type TrackerState = 'not-running' | 'running' | 'finished';

/**
 * Finds a poison event, which is one that keeps killing the process, without blaming the events that ran with it.
 *
 * A dead process cannot record anything. So the crash count of a redelivered event is raised before it starts, and
 * deleted when it ends. An event that arrives with a count above 0 runs alone: no other redelivered event runs at the
 * same time. A further crash is therefore that event's fault. Events with a count of 0 run together.
 */
export class PoisonDetector {
  readonly #broker: BrokerDeps;
  readonly #group: string;
  /** Held by the event at the front of the queue, so that events are admitted in the order in which they asked. */
  readonly #queueMutex = new Mutex();
  /** Held by one event that runs alone, or jointly by all the events that run together. */
  readonly #runMutex = new Mutex();
  #runningTogetherCount = 0;

  constructor(broker: BrokerDeps, group: string) {
    this.#broker = broker;
    this.#group = group;
  }

  /** Reads the crash count of a redelivered entry. The tracker's methods retry until Redis answers. */
  async track({ kind, partition }: StreamAddress, entryId: string): Promise<CrashTracker> {
    const { redis, keys } = this.#broker;
    // Crash counts are stored as `strikes`.
    const key = keys.inPartition(`${kind}-strikes:${this.#group}`, partition);
    const crashCount = Number(await this.#retry(() => redis.hget(key, entryId)));
    const countByState: Record<TrackerState, number> = {
      running: crashCount + 1,
      'not-running': crashCount,
      finished: 0,
    };
    const stateMutex = new Mutex();
    let state: TrackerState = 'not-running';
    let endAdmission = (): void => {};
    const changeState = (next: TrackerState): Promise<void> =>
      stateMutex.runExclusive(async () => {
        if (state === next || state === 'finished') return;
        if (next === 'running') endAdmission = await this.#admit({ mustRunAlone: crashCount > 0 });
        await this.#retry(() => setCrashCountScript(redis, [key], [entryId, countByState[next], CRASH_COUNT_TTL_MS]));
        if (next !== 'running') endAdmission();
        state = next;
      });
    return {
      crashCount,
      markRunning: () => changeState('running'),
      markNotRunning: () => changeState('not-running'),
      markFinished: () => changeState('finished'),
    };
  }

  #retry<Result>(action: () => Promise<Result>): Promise<Result> {
    return retryRedis(this.#broker, { doing: 'counting the crashes of a redelivered event' }, action);
  }

  /**
   * Waits until the event may run. Resolves with a function that ends its admission, which is safe to call twice.
   *
   * This is a read-write lock made of two mutexes. One weighted `Semaphore` would need a very large value to admit any
   * number of events together, and each of its releases takes time in proportion to that value.
   */
  async #admit({ mustRunAlone }: { readonly mustRunAlone: boolean }): Promise<() => void> {
    await this.#queueMutex.runExclusive(async () => {
      if (mustRunAlone || this.#runningTogetherCount === 0) await this.#runMutex.acquire();
      if (!mustRunAlone) this.#runningTogetherCount++;
    });
    let isAdmitted = true;
    const endAdmission = (): void => {
      if (!isAdmitted) return;
      isAdmitted = false;
      cancelTimer();
      if (!mustRunAlone) this.#runningTogetherCount--;
      if (this.#runningTogetherCount === 0) this.#runMutex.release();
    };
    const cancelTimer = this.#broker.clock.after(MAX_ADMISSION_MS, endAdmission);
    return endAdmission;
  }
}
