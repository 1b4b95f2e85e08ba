import type { Clock } from '@shardyard/async';
import type { Journal } from '../journal.ts';
import { Alarm } from './alarm.ts';
import { Atlas } from './atlas.ts';
import { Ban } from './ban.ts';
import { Deadlines } from './deadlines.ts';
import { GLOBAL_WINDOW_MS, type Lane } from './lane.ts';
import { learn } from './lessons.ts';
import type { Line } from './line.ts';
import { Notes } from './notes.ts';
import {
  type Answered,
  type Applicant,
  type Claim,
  type Outcome,
  type Permit,
  type Permits,
  type Refusal,
  UNSENT,
} from './permits.ts';
import { Sequences } from './sequences.ts';
import type { Ticket } from './ticket.ts';

export interface SchedulerOptions {
  readonly clock: Clock;
  readonly journal: Journal;
  /** The most requests that may wait in one line. */
  readonly maxQueue: number;
}

const SWEEP_MS = 1_000;
const RECHECK_MS = 50;
/** Around the age at which a request changes buckets, nobody can tell which one it will meet. */
const AGE_DOUBT = { beforeMs: 750, afterMs: 250 };

/** Decides when each request may go to Discord. It sends nothing itself, and keeps time only by its clock. */
export class Scheduler implements Permits {
  readonly atlas: Atlas = new Atlas();
  readonly ban: Ban;
  readonly notes: Notes;
  /** Asked before each grant. A leader that may have lost its lease grants nothing. */
  mayGrant: () => boolean = () => true;
  readonly #clock: Clock;
  readonly #maxQueue: number;
  readonly #sequences = new Sequences();
  readonly #deadlines: Deadlines;
  readonly #sweeper = new Alarm();
  /** How many processes divide the limits without talking. */
  #replicas = 1;
  #pausedUntil = 0;
  #counter = 0;

  constructor({ clock, journal, maxQueue }: SchedulerOptions) {
    this.#clock = clock;
    this.#maxQueue = maxQueue;
    this.ban = new Ban(journal);
    this.#deadlines = new Deadlines({
      clock,
      ban: this.ban,
      replicas: () => this.#replicas,
      heldUntil: (lane) => this.#heldUntil(lane),
      refuse: (ticket, refusal) => this.#refuse(ticket, refusal),
    });
    this.notes = new Notes(this.atlas, journal, clock, (lines) => {
      this.#keepSweeping(clock.now());
      for (const line of lines) this.#wake(line);
      if (lines[0]) this.#serve(lines[0].lane);
    });
  }

  request(claim: Claim, maxWaitMs: number, applicant: Applicant): Permit {
    const now = this.#clock.now();
    const line = this.atlas.line(claim, now);
    const ticket: Ticket = {
      applicant,
      arrival: this.#counter++,
      deadline: now + maxWaitMs,
      claim,
      line,
      state: 'behind',
      priority: claim.priority,
      sequenceKey: undefined,
      sentAt: 0,
      cancelDeadline: undefined,
      cancelRest: undefined,
      settle: (outcome, retryInMs) => this.#settle(ticket, outcome, retryInMs),
      cancel: () => (ticket.state === 'flying' ? this.#settle(ticket, UNSENT) : this.#withdraw(ticket)),
    };
    this.#keepSweeping(now);
    const sequenceKey = claim.resource === undefined ? undefined : `${claim.lane} ${claim.resource}`;
    if (this.#isClear(ticket, sequenceKey, now)) {
      if (sequenceKey !== undefined) this.#sequences.join(ticket, sequenceKey);
      this.#grant(ticket, now);
      return ticket;
    }
    const isFull = line.waiting.size >= this.#maxQueue || (line.isEmpty && line.lane.limit > 0 && this.atlas.isFull);
    this.#enter(ticket);
    if (isFull) this.#refuse(ticket, { kind: 'queue-full', waitMs: line.turnAt(0, now, 1) - now, isGlobal: false });
    else {
      if (sequenceKey === undefined) this.#offer(ticket, now);
      else this.#lineUp(ticket, sequenceKey, now);
      this.#serve(line.lane);
      this.#deadlines.watch(ticket, now);
    }
    return ticket;
  }

  /** Takes in the end of a request that another scheduler granted, in case that one is gone. */
  overhear(claim: Claim, answer: Outcome): void {
    const now = this.#clock.now();
    if (claim.globalLimit > 0 && answer.kind !== 'unsent') {
      this.#pausedUntil = Math.max(this.#pausedUntil, now + GLOBAL_WINDOW_MS);
      this.notes.arrivedBy(now);
    }
    if (answer.kind !== 'answered' || !(answer.penalty || answer.quota?.remaining === 0)) return;
    const line = this.atlas.line(claim, now);
    this.#keepSweeping(now);
    this.#learn(line, claim, answer, now);
    this.notes.buckets(line, now);
    this.#serve(line.lane);
  }

  /**
   * Starts on a new footing, as one of so many processes that do not talk. Others may have used any bucket, so each
   * is probed again, and requests under the global limit wait until theirs no longer count.
   */
  divide(replicas: number, pausedUntil: number): void {
    for (const bucket of this.atlas.buckets.values()) {
      bucket.isSure = false;
      if (this.#replicas === 1) bucket.contestedUntil = Math.max(bucket.contestedUntil, bucket.notedUsedUntil);
    }
    this.#replicas = replicas;
    this.#pausedUntil = Math.max(this.#pausedUntil, pausedUntil);
    for (const line of this.atlas.lines.values()) this.#wake(line);
    this.#serveAll();
  }

  /** Whether nothing stands in a new request's way, so that it need not pass through the queues. */
  #isClear({ claim, line }: Ticket, sequenceKey: string | undefined, now: number): boolean {
    if (line.waiting.size > 0 || line.lane.ready.size > 0 || claim.ages || claim.hasSubLimit) return false;
    if (this.atlas.isFull || (sequenceKey !== undefined && this.#sequences.has(sequenceKey))) return false;
    this.atlas.catchUp(line, now);
    return line.opensAt(now, this.#replicas) <= now && this.#opensAt(line.lane, now) <= now && this.mayGrant();
  }

  #enter(ticket: Ticket): void {
    const { line } = ticket;
    if (line.isEmpty) line.turn = this.#counter++;
    line.waiting.add(ticket);
    line.lane.waiting++;
  }

  #exit(ticket: Ticket): void {
    const { line } = ticket;
    ticket.cancelRest?.();
    if (line.waiting.delete(ticket)) line.lane.waiting--;
    if (line.queue.delete(ticket)) this.#wake(line);
  }

  #lineUp(ticket: Ticket, sequenceKey: string, now: number): void {
    ticket.state = 'behind';
    const first = this.#sequences.join(ticket, sequenceKey);
    if (first === ticket) this.#offer(ticket, now);
    else if (first.state === 'queued') this.#enqueue(first);
  }

  /** Queues a ticket that is first in its sequence. */
  #offer(first: Ticket | undefined, now: number): void {
    for (let ticket = first; ticket; ) {
      const { claim, line } = ticket;
      // A write that waits out a sub-limit steps aside, so that other writes to the resource go on.
      const aside = claim.hasSubLimit ? `${claim.lane} ${claim.resource} aside` : undefined;
      if (!aside || ticket.sequenceKey === aside || (line.heldUntil <= now && !this.#sequences.has(aside))) {
        this.#enqueue(ticket);
        return;
      }
      const next = this.#sequences.leave(ticket);
      this.#lineUp(ticket, aside, now);
      ticket = next;
    }
  }

  #enqueue(ticket: Ticket): void {
    ticket.state = 'queued';
    ticket.line.queue.add(ticket, ticket.priority, ticket.arrival);
    this.#wake(ticket.line);
  }

  #rest(ticket: Ticket, delayMs: number): void {
    ticket.state = 'resting';
    ticket.cancelRest = this.#clock.after(delayMs, () => {
      this.#offer(ticket, this.#clock.now());
      this.#serve(ticket.line.lane);
    });
  }

  #wake(line: Line): void {
    const first = line.queue.first;
    if (first) line.lane.ready.add(line, first.priority, line.turn);
    else {
      line.lane.ready.delete(line);
      line.alarm.clear();
    }
  }

  #wakeSharers(line: Line): void {
    for (const { bucket } of line.bindings) for (const sharer of bucket.lines) this.#wake(sharer);
  }

  #serveAll(): void {
    for (const lane of this.atlas.lanes.values()) this.#serve(lane);
  }

  #serve(lane: Lane): void {
    // An applicant may settle or cancel from inside a grant. The loop below sees what that changed.
    if (lane.isServing) return;
    lane.isServing = true;
    try {
      for (let line = lane.ready.first; line; line = lane.ready.first) if (!this.#serveFirst(line)) return;
      lane.alarm.clear();
    } finally {
      lane.isServing = false;
    }
  }

  /** Returns false if the whole lane must wait. */
  #serveFirst(line: Line): boolean {
    const { lane } = line;
    const now = this.#clock.now();
    const ticket = line.queue.first as Ticket;
    const { ages } = ticket.claim;
    if (ages && now > ages.at - AGE_DOUBT.beforeMs) {
      this.#exit(ticket);
      ticket.claim = { ...ticket.claim, route: ages.route, ages: undefined };
      ticket.line = this.atlas.line(ticket.claim, now);
      this.#enter(ticket);
      this.#rest(ticket, ages.at + AGE_DOUBT.afterMs - now);
      return true;
    }
    this.atlas.catchUp(line, now);
    const lineOpensAt = line.opensAt(now, this.#replicas);
    if (lineOpensAt > now) {
      lane.ready.delete(line);
      line.alarm.set(this.#clock, lineOpensAt, () => {
        this.#wake(line);
        this.#serve(lane);
      });
      this.#deadlines.blocked(line, lineOpensAt, now);
      return true;
    }
    const opensAt = this.#opensAt(lane, now);
    if (opensAt > now || !this.mayGrant()) {
      lane.alarm.set(this.#clock, opensAt > now ? opensAt : now + RECHECK_MS, () => this.#serve(lane));
      return false;
    }
    this.#grant(ticket, now);
    return true;
  }

  #opensAt(lane: Lane, now: number): number {
    return Math.max(lane.opensAt(now, this.#replicas), this.ban.opensAt, this.#heldUntil(lane));
  }

  #heldUntil(lane: Lane): number {
    return Math.max(this.ban.until, lane.heldUntil, lane.limit > 0 ? this.#pausedUntil : 0);
  }

  #grant(ticket: Ticket, now: number): void {
    const { line } = ticket;
    line.turn = this.#counter++;
    line.lane.ready.delete(line);
    this.#exit(ticket);
    ticket.cancelDeadline?.();
    ticket.state = 'flying';
    ticket.sentAt = now;
    line.addInFlight(1);
    line.lane.sent(ticket);
    this.ban.sent(now);
    this.notes.sending(line, now);
    ticket.applicant.granted(ticket);
  }

  #settle(ticket: Ticket, outcome: Outcome, retryInMs?: number): void {
    if (ticket.state !== 'flying') return;
    const { line } = ticket;
    const now = this.#clock.now();
    const scope = outcome.kind === 'answered' ? outcome.penalty?.scope : undefined;
    line.addInFlight(-1);
    line.lane.ended(ticket, outcome.kind !== 'unsent', now);
    if (line.lane.limit > 0 && outcome.kind !== 'unsent') this.notes.arrivedBy(now);
    if (outcome.kind === 'answered') this.#learn(line, ticket.claim, outcome, now);
    else if (outcome.kind === 'lost') for (const { bucket } of line.bindings) bucket.reportNothing(false, now);
    this.notes.buckets(line, now);
    this.#wakeSharers(line);

    if (retryInMs === undefined) this.#finish(ticket, now);
    else {
      this.#enter(ticket);
      if (retryInMs > 0) this.#rest(ticket, retryInMs);
      else this.#offer(ticket, now);
    }
    if (scope === 'ban' || scope === 'global') {
      for (const other of this.atlas.lines.values()) if (other.waiting.size > 0) this.#deadlines.review(other, now);
    }
    if (outcome.kind === 'answered' && scope !== 'ban' && this.ban.passed(ticket.sentAt)) this.#serveAll();
    else this.#serve(line.lane);
    if (retryInMs !== undefined) this.#deadlines.watch(ticket, now);
  }

  #learn(line: Line, claim: Claim, answer: Answered, now: number): void {
    // The line may leave a bucket, and so make room in it.
    if (line.bindings.length > 1) this.#wakeSharers(line);
    if (answer.penalty?.scope === 'ban') this.ban.heard(answer.penalty.waitMs, now);
    else learn(this.atlas, this.notes, line, claim, answer, now);
  }

  #finish(ticket: Ticket, now: number): void {
    ticket.state = 'done';
    this.#offer(this.#sequences.leave(ticket), now);
    this.atlas.release(ticket.line, now);
  }

  #remove(ticket: Ticket): boolean {
    if (ticket.state === 'done' || ticket.state === 'flying') return false;
    ticket.cancelDeadline?.();
    this.#exit(ticket);
    this.#finish(ticket, this.#clock.now());
    return true;
  }

  #withdraw(ticket: Ticket): void {
    if (this.#remove(ticket)) this.#serve(ticket.line.lane);
  }

  #refuse(ticket: Ticket, refusal: Refusal): void {
    if (!this.#remove(ticket)) return;
    ticket.applicant.refused(refusal);
    this.#serve(ticket.line.lane);
  }

  #keepSweeping(now: number): void {
    this.#sweeper.set(this.#clock, now + SWEEP_MS, this.#sweep);
  }

  readonly #sweep = (): void => {
    const now = this.#clock.now();
    this.atlas.sweep(now);
    if (!this.atlas.isEmpty) this.#keepSweeping(now);
  };
}
