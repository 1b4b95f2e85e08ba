import { PriorityQueue, SlidingWindow } from '@shardyard/async';
import { Alarm } from './alarm.ts';
import { MARGIN_MS } from './bucket.ts';
import type { Line } from './line.ts';
import type { Ticket } from './ticket.ts';

export const GLOBAL_WINDOW_MS = 1_000;
/** A request without an answer is taken to have arrived by then, so that a slow route cannot hold every place. */
const ARRIVED_WITHIN_MS = 2_000;

/**
 * One credential's global limit, and its lines that wait only for that.
 *
 * Discord counts arrivals, and all we know of an arrival is that it came before the answer. So a place is taken
 * from the send until a window after the answer, and no jitter can bunch more than the limit into one second.
 */
export class Lane {
  readonly id: string;
  /** By priority, then in turns. */
  readonly ready: PriorityQueue<Line> = new PriorityQueue();
  readonly alarm: Alarm = new Alarm();
  /** 0 if the lane is exempt. */
  limit = 0;
  heldUntil = 0;
  lineCount = 0;
  waiting = 0;
  isServing = false;
  readonly #flying = new Set<Ticket>();
  readonly #cooling = new SlidingWindow();

  constructor(id: string) {
    this.id = id;
  }

  sent(ticket: Ticket): void {
    if (this.limit > 0) this.#flying.add(ticket);
  }

  ended(ticket: Ticket, mayHaveArrived: boolean, now: number): void {
    this.#flying.delete(ticket);
    if (this.limit > 0 && mayHaveArrived) this.#cooling.add(now + GLOBAL_WINDOW_MS + MARGIN_MS);
  }

  opensAt(now: number, replicas: number): number {
    if (this.limit === 0 || this.heldUntil > now) return Math.max(now, this.heldUntil);
    if (this.#room(now, replicas) > 0) return now;
    let overdueAt = Number.POSITIVE_INFINITY;
    for (const oldest of this.#flying) {
      overdueAt = oldest.sentAt + ARRIVED_WITHIN_MS + GLOBAL_WINDOW_MS;
      if (overdueAt > now) break;
      this.#flying.delete(oldest);
      if (this.#room(now, replicas) > 0) return now;
      overdueAt = Number.POSITIVE_INFINITY;
    }
    return Math.min(overdueAt, this.#cooling.freeAt(0) ?? Number.POSITIVE_INFINITY);
  }

  /** The earliest that a request with so many others before it can go. */
  turnAt(ahead: number, now: number, replicas: number): number {
    const beyond = this.limit === 0 ? -1 : ahead - Math.max(0, this.#room(now, replicas));
    if (beyond < 0) return Math.max(now, this.heldUntil);
    const places = this.#places(replicas);
    const firstAt = this.#cooling.freeAt(beyond % places) ?? now + GLOBAL_WINDOW_MS;
    return Math.max(this.heldUntil, firstAt + Math.floor(beyond / places) * GLOBAL_WINDOW_MS);
  }

  isIdle(now: number): boolean {
    return this.#cooling.count(now) === 0 && this.lineCount === 0 && this.heldUntil <= now;
  }

  #places(replicas: number): number {
    return Math.max(1, Math.floor(this.limit / replicas));
  }

  #room(now: number, replicas: number): number {
    return this.#places(replicas) - this.#flying.size - this.#cooling.count(now);
  }
}
