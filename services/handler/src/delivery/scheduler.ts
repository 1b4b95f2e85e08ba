import type { Clock } from '@shardyard/async';

/** A guild's queue, as the scheduler sees it. */
export interface Startable {
  /** Starts its next event, and asks to be scheduled again if it has more. */
  startNext(): void;
}

/**
 * After this long the scheduler yields to the event loop, so that a backlog never delays interactions or lease
 * renewals.
 */
const MAX_BUSY_MS = 4;

/**
 * Limits how many events run at once: each running event uses one of a fixed number of slots. The guild queues that are
 * ready take turns. Each starts one event and then goes to the back, so a busy guild cannot block the others.
 */
export class Scheduler {
  /** How many of one guild's events may hold a slot. */
  readonly slotsPerGuild: number;
  readonly #clock: Clock;
  readonly #readyQueues = new Set<Startable>();
  #freeSlots: number;
  #isRunScheduled = false;

  constructor(clock: Clock, slots: number, slotsPerGuild: number) {
    this.#clock = clock;
    this.#freeSlots = slots;
    this.slotsPerGuild = slotsPerGuild;
  }

  add(queue: Startable): void {
    this.#readyQueues.add(queue);
    this.#scheduleRun();
  }

  /** Takes (1) or frees (-1) a slot. A handler that continues after `waitFor` takes a slot even if none is free. */
  changeUsedSlots(delta: number): void {
    this.#freeSlots -= delta;
    if (delta < 0) this.#scheduleRun();
  }

  #scheduleRun(): void {
    if (this.#isRunScheduled || this.#freeSlots <= 0 || this.#readyQueues.size === 0) return;
    this.#isRunScheduled = true;
    setImmediate(this.#run);
  }

  readonly #run = (): void => {
    const yieldAt = this.#clock.now() + MAX_BUSY_MS;
    for (const queue of this.#readyQueues) {
      if (this.#freeSlots <= 0) break;
      this.#readyQueues.delete(queue);
      queue.startNext();
      if (this.#clock.now() >= yieldAt) break;
    }
    this.#isRunScheduled = false;
    this.#scheduleRun();
  };
}
