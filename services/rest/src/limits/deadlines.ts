import type { Clock } from '@shardyard/async';
import type { Ban } from './ban.ts';
import { type Forecast, findLate, forecast, isInTimeAsLast } from './forecast.ts';
import type { Lane } from './lane.ts';
import type { Line } from './line.ts';
import type { Refusal } from './permits.ts';
import type { Ticket } from './ticket.ts';

export interface DeadlinesHost {
  readonly clock: Clock;
  readonly ban: Ban;
  replicas(): number;
  /** Until when nothing in the lane may go, whatever its counts say. */
  heldUntil(lane: Lane): number;
  refuse(ticket: Ticket, refusal: Refusal): void;
}

/** Each answer moves a line's reopening a little, which is not worth a look at all its tickets. */
const REVIEW_STEP_MS = 200;

/** Refuses a request as soon as it is known that it cannot go within its longest wait. */
export class Deadlines {
  readonly #host: DeadlinesHost;

  constructor(host: DeadlinesHost) {
    this.#host = host;
  }

  /** Call when a ticket begins to wait. */
  watch(ticket: Ticket, now: number): void {
    if (ticket.state === 'done' || ticket.state === 'flying') return;
    const { clock, heldUntil, replicas } = this.#host;
    const latest = Math.max(now, ticket.deadline);
    const isHeldTooLong = heldUntil(ticket.line.lane) > latest;
    if (isHeldTooLong || !isInTimeAsLast(ticket, now, replicas())) {
      const turn = forecast(ticket, now, replicas());
      if (isHeldTooLong || turn.at > latest) {
        this.#refuse(ticket, turn, now);
        return;
      }
    }
    ticket.cancelDeadline?.();
    ticket.cancelDeadline = clock.after(ticket.deadline - now, () => {
      this.#refuse(ticket, forecast(ticket, clock.now(), replicas()), clock.now());
    });
  }

  blocked(line: Line, opensAt: number, now: number): void {
    if (!Number.isFinite(opensAt) || opensAt <= line.reviewedFor + REVIEW_STEP_MS) return;
    line.reviewedFor = opensAt;
    this.review(line, now);
  }

  review(line: Line, now: number): void {
    const { heldUntil, replicas } = this.#host;
    for (const [ticket, at] of findLate(line, heldUntil(line.lane), now, replicas())) {
      this.#refuse(ticket, { at, isGlobal: false }, now);
    }
  }

  #refuse(ticket: Ticket, { at, isGlobal }: Forecast, now: number): void {
    const heldUntil = this.#host.heldUntil(ticket.line.lane);
    this.#host.refuse(ticket, {
      kind: this.#host.ban.until > now ? 'banned' : 'wait-too-long',
      waitMs: Math.max(at, heldUntil) - now,
      isGlobal: isGlobal || (heldUntil > now && heldUntil >= at),
    });
  }
}
