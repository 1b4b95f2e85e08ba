import { setMaxListeners } from 'node:events';
import type { Clock } from '@shardyard/async';
import type { Run, Watch, WatchRequest } from '@shardyard/bot';
import { laneOf, type Received } from '../delivery/received.ts';
import type { Trial } from '../delivery/trials.ts';
import { Bookmark } from './bookmark.ts';
import type { Turn, Turns } from './turns.ts';
import type { Watches } from './watches.ts';

/** The place that an event has been given to run in. */
export interface Seat {
  readonly trial?: Trial | undefined;
  /** Takes or frees its slot. */
  changeUsed(by: number): void;
  onEnd(execution: Execution): void;
}

export interface ExecutionParts {
  readonly clock: Clock;
  readonly timeoutMs: number;
  readonly watches: Watches;
  readonly turns: Turns;
}

/** The handlers of one event, from their start to their end: their slot, their time limit and their waits. */
export class Execution implements Run {
  readonly event: Received;
  readonly startedAt: number;
  readonly #seat: Seat;
  readonly #parts: ExecutionParts;
  #deadline: number;
  #timedOut: AbortController | undefined;
  #bookmark: Bookmark | undefined;
  #turns: Set<Turn> | undefined;
  #turnsAwaited = 0;
  #eventsAwaited = 0;
  #hasSlot = false;
  #state: 'running' | 'timed-out' | 'ended' = 'running';

  constructor(event: Received, seat: Seat, parts: ExecutionParts) {
    this.event = event;
    this.startedAt = parts.clock.now();
    this.#seat = seat;
    this.#parts = parts;
    this.#deadline = this.startedAt + parts.timeoutMs;
  }

  get signal(): AbortSignal {
    this.#timedOut ??= new AbortController();
    return this.#timedOut.signal;
  }

  get hasTurns(): boolean {
    return (this.#turns?.size ?? 0) > 0;
  }

  get isWaiting(): boolean {
    return this.#eventsAwaited > 0;
  }

  isOverdue(now: number): boolean {
    return this.#state === 'running' && now >= this.#deadline && !this.#isPaused;
  }

  /** Waiting for a turn is a pause only if none of its own handlers has one: that one might be what hangs. */
  get #isPaused(): boolean {
    return this.isWaiting || (this.#turnsAwaited > 0 && this.#turnsAwaited === this.#turns?.size);
  }

  /** Takes or frees the slot, as the state asks. Handlers that end without waiting for anything never need one. */
  settleSlot(): void {
    const needsSlot = this.#state === 'timed-out' || (this.#state === 'running' && !this.isWaiting);
    if (needsSlot === this.#hasSlot) return;
    this.#hasSlot = needsSlot;
    this.#seat.changeUsed(needsSlot ? 1 : -1);
  }

  timeOut(error: Error): void {
    this.#state = 'timed-out';
    this.#timedOut ??= new AbortController();
    this.#timedOut.abort(error);
    for (const turn of this.#turns ?? []) turn.release();
  }

  end(): void {
    this.#state = 'ended';
    void this.#seat.trial?.end();
    this.settleSlot();
    this.#seat.onEnd(this);
  }

  watch(request: WatchRequest): Watch {
    this.#bookmark ??= new Bookmark(this.event);
    setMaxListeners(0, this.signal);
    const watch = this.#parts.watches.open(request, this.signal, this.#bookmark);
    return {
      close: () => watch.close(),
      next: async (timeoutMs) => {
        this.#eventsAwaited++;
        this.settleSlot();
        try {
          return await this.#pausedFor(watch.next(timeoutMs));
        } finally {
          this.#eventsAwaited--;
          this.settleSlot();
        }
      },
    };
  }

  async inTurn(key: string, work: () => unknown): Promise<unknown> {
    const turn = this.#parts.turns.join(`${laneOf(this.event)} ${key}`);
    this.#turns ??= new Set();
    this.#turns.add(turn);
    try {
      if (turn.before) {
        this.#turnsAwaited++;
        await this.#pausedFor(turn.before);
        this.#turnsAwaited--;
      }
      return this.#state === 'timed-out' ? undefined : await work();
    } finally {
      this.#turns.delete(turn);
      turn.release();
    }
  }

  /** A process that dies during a pause was not killed by this event, and the time limit starts afresh after it. */
  async #pausedFor<T>(wait: Promise<T>): Promise<T> {
    const { trial } = this.#seat;
    if (this.#isPaused) void trial?.leave();
    try {
      return await wait;
    } finally {
      if (trial) await trial.enter();
      this.#deadline = this.#parts.clock.now() + this.#parts.timeoutMs;
    }
  }
}
