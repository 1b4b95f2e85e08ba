import type { Clock } from '@shardyard/async';

/** A guild's queue, as the scheduler sees it. */
export interface Startable {
  /** Starts its next event, and asks to be scheduled again if it has more. */
  startNext(): void;
}

/** After this long the event loop gets a turn, so that interactions and lease renewals never wait for a backlog. */
const SLICE_MS = 4;

/** Gives a bounded number of slots to the guilds that have work, in rotation. */
export class Scheduler {
  /** How many of one guild's events may hold a slot. */
  readonly perGuild: number;
  readonly #clock: Clock;
  readonly #ready = new Set<Startable>();
  #free: number;
  #isDue = false;

  constructor(clock: Clock, slots: number, perGuild: number) {
    this.#clock = clock;
    this.#free = slots;
    this.perGuild = perGuild;
  }

  add(queue: Startable): void {
    this.#ready.add(queue);
    this.#plan();
  }

  /** A handler that comes back from a wait takes its slot even if none is free. */
  changeUsed(by: number): void {
    this.#free -= by;
    if (by < 0) this.#plan();
  }

  #plan(): void {
    if (this.#isDue || this.#free <= 0 || this.#ready.size === 0) return;
    this.#isDue = true;
    setImmediate(this.#run);
  }

  readonly #run = (): void => {
    const until = this.#clock.now() + SLICE_MS;
    for (const queue of this.#ready) {
      if (this.#free <= 0) break;
      this.#ready.delete(queue);
      queue.startNext();
      if (this.#clock.now() >= until) break;
    }
    this.#isDue = false;
    this.#plan();
  };
}
