import { setMaxListeners } from 'node:events';
import { type Clock, runInBackground } from '@shardyard/async';
import type { EventExecution, Watch, WatchRequest } from '@shardyard/bot';
import type { CrashTracker } from '../delivery/poison-detector.ts';
import { orderingKeyOf, type ReceivedEvent } from '../delivery/received-event.ts';
import type { KeyedMutex, LockRequest } from './keyed-mutex.ts';
import { WaitCursor } from './wait-cursor.ts';
import type { Watches } from './watches.ts';

/** Connects an execution to the guild queue that started it. */
export interface ExecutionSlot {
  /** Set if the event is redelivered. It counts how often the process has died while this event was running. */
  readonly crashTracker?: CrashTracker | undefined;
  /** Takes (1) or frees (-1) one of the scheduler's slots. */
  changeUsedSlots(delta: number): void;
  onEnd(execution: Execution): void;
}

export interface ExecutionDeps {
  readonly clock: Clock;
  readonly timeoutMs: number;
  readonly watches: Watches;
  readonly sequentialLocks: KeyedMutex;
}

/**
 * The state of one event's handlers from their start to their end: whether they use a slot, when they time out, and
 * what they are waiting for. The `Runner` creates one for each event.
 */
export class Execution implements EventExecution {
  readonly event: ReceivedEvent;
  readonly startedAt: number;
  readonly #slot: ExecutionSlot;
  readonly #deps: ExecutionDeps;
  #deadline: number;
  #timeoutController: AbortController | undefined;
  #waitCursor: WaitCursor | undefined;
  #lockRequests: Set<LockRequest> | undefined;
  #awaitedLockCount = 0;
  #awaitedEventCount = 0;
  #hasSlot = false;
  #state: 'running' | 'timed-out' | 'ended' = 'running';

  constructor(event: ReceivedEvent, slot: ExecutionSlot, deps: ExecutionDeps) {
    this.event = event;
    this.startedAt = deps.clock.now();
    this.#slot = slot;
    this.#deps = deps;
    this.#deadline = this.startedAt + deps.timeoutMs;
  }

  get signal(): AbortSignal {
    this.#timeoutController ??= new AbortController();
    return this.#timeoutController.signal;
  }

  /** Whether a `sequential` handler of this event is running or waiting for its lock. */
  get hasSequentialHandlers(): boolean {
    return (this.#lockRequests?.size ?? 0) > 0;
  }

  /** Whether a handler is in `waitFor` or `stream`. */
  get isWaiting(): boolean {
    return this.#awaitedEventCount > 0;
  }

  restartTimeLimit(): void {
    this.#deadline = this.#deps.clock.now() + this.#deps.timeoutMs;
  }

  isOverdue(now: number): boolean {
    return this.#state === 'running' && now >= this.#deadline && !this.#isPaused;
  }

  /**
   * A paused execution cannot time out. Waiting for a `sequential` lock is a pause only if no handler of this event
   * holds such a lock, because that handler could be the one that hangs.
   */
  get #isPaused(): boolean {
    const isOnlyWaitingForLocks = this.#awaitedLockCount > 0 && this.#awaitedLockCount === this.#lockRequests?.size;
    return this.isWaiting || isOnlyWaitingForLocks;
  }

  /**
   * Takes or frees the scheduler's slot. An execution holds a slot until it ends, except during `waitFor` or `stream`.
   * Handlers that end synchronously never take one.
   */
  updateSlot(): void {
    const needsSlot = this.#state === 'timed-out' || (this.#state === 'running' && !this.isWaiting);
    if (needsSlot === this.#hasSlot) return;
    this.#hasSlot = needsSlot;
    this.#slot.changeUsedSlots(needsSlot ? 1 : -1);
  }

  /** Aborts the handlers' signal and releases their `sequential` locks, so that the guild's next events can run. */
  timeOut(error: Error): void {
    this.#state = 'timed-out';
    this.#timeoutController ??= new AbortController();
    this.#timeoutController.abort(error);
    for (const lock of this.#lockRequests ?? []) lock.release();
  }

  end(): void {
    this.#state = 'ended';
    if (this.#slot.crashTracker) runInBackground(this.#slot.crashTracker.markFinished());
    this.updateSlot();
    this.#slot.onEnd(this);
  }

  watch(request: WatchRequest): Watch {
    this.#waitCursor ??= new WaitCursor(this.event);
    // Each open wait adds a listener to the signal, so Node's warning about many listeners is turned off.
    setMaxListeners(0, this.signal);
    const watch = this.#deps.watches.open(request, this.signal, this.#waitCursor);
    return {
      close: () => watch.close(),
      next: async (timeoutMs) => {
        this.#awaitedEventCount++;
        this.updateSlot();
        try {
          return await this.#pauseDuring(watch.next(timeoutMs));
        } finally {
          this.#awaitedEventCount--;
          this.updateSlot();
        }
      },
    };
  }

  async runSequentially(key: string, work: () => unknown): Promise<unknown> {
    const lock = this.#deps.sequentialLocks.request(`${orderingKeyOf(this.event)} ${key}`);
    this.#lockRequests ??= new Set();
    this.#lockRequests.add(lock);
    try {
      if (lock.acquired) {
        this.#awaitedLockCount++;
        await this.#pauseDuring(lock.acquired);
        this.#awaitedLockCount--;
      }
      return this.#state === 'timed-out' ? undefined : await work();
    } finally {
      this.#lockRequests.delete(lock);
      lock.release();
    }
  }

  /**
   * Awaits `wait`, and then restarts the time limit. A paused event cannot be the cause of a crash, so a crash during
   * the pause must not raise the event's crash count.
   */
  async #pauseDuring<T>(wait: Promise<T>): Promise<T> {
    const { crashTracker } = this.#slot;
    if (crashTracker && this.#isPaused) runInBackground(crashTracker.markNotRunning());
    try {
      return await wait;
    } finally {
      if (crashTracker) await crashTracker.markRunning();
      this.restartTimeLimit();
    }
  }
}
