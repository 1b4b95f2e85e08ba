import type { Clock } from '@shardyard/async';
import type { Applicant, Claim, Outcome, Permit, Permits, Refusal } from '../limits/permits.ts';

/** How long a change of source waits for requests in flight, so that later writes do not pass them. */
const LANDING_MS = 2_000;
/** A source keeps deadlines itself. One that is this late with it is gone. */
const OVERDUE_MS = 500;
const UNDECIDED: Refusal = { kind: 'wait-too-long', waitMs: 1_000, isGlobal: false };

interface Application extends Permit, Applicant {
  readonly claim: Claim;
  readonly applicant: Applicant;
  deadline: number;
  source: Permits | undefined;
  permit: Permit | undefined;
  isFlying: boolean;
}

/** Takes every request of this replica, and moves those that wait, in order, when the source of permits changes. */
export class Desk implements Permits {
  readonly #clock: Clock;
  readonly #open = new Set<Application>();
  #wanted: Permits | undefined;
  #source: Permits | undefined;
  #changedAt = 0;
  #flying = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  request(claim: Claim, maxWaitMs: number, applicant: Applicant): Permit {
    const application: Application = {
      claim,
      applicant,
      deadline: this.#clock.now() + maxWaitMs,
      source: undefined,
      permit: undefined,
      isFlying: false,
      granted: (permit) => {
        application.permit = permit;
        // Withdrawing one request can make room for the next, which must move too.
        if (application.source !== this.#source) return this.#recall(application);
        application.isFlying = true;
        this.#flying++;
        applicant.granted(application);
      },
      refused: (refusal) => {
        if (this.#open.delete(application)) applicant.refused(refusal);
      },
      settle: (outcome, retryInMs) => this.#settle(application, outcome, retryInMs),
      cancel: () => {
        if (!this.#open.delete(application)) return;
        if (application.isFlying) this.#flying--;
        this.#recall(application);
      },
    };
    this.#open.add(application);
    this.#submit(application, maxWaitMs);
    return application;
  }

  /** Without a source, requests wait here. */
  use(source: Permits | undefined): void {
    if (source !== this.#wanted) {
      this.#wanted = source;
      this.#recallAll();
    }
    this.#resume();
  }

  /** Refuses what has waited too long for a source, or for word from one. Call several times a second. */
  tend(): void {
    const now = this.#clock.now();
    for (const application of this.#open) {
      if (application.isFlying || now <= application.deadline + (application.source ? OVERDUE_MS : 0)) continue;
      application.cancel();
      application.applicant.refused(UNDECIDED);
    }
  }

  #submit(application: Application, maxWaitMs: number): void {
    const source = this.#source;
    if (!source) return;
    application.source = source;
    const permit = source.request(application.claim, maxWaitMs, application);
    if (application.source === source) application.permit = permit;
  }

  #recall(application: Application): void {
    const { permit } = application;
    application.source = undefined;
    application.permit = undefined;
    permit?.cancel();
  }

  #recallAll(): void {
    if (this.#source) this.#changedAt = this.#clock.now();
    this.#source = undefined;
    for (const application of [...this.#open].reverse()) if (!application.isFlying) this.#recall(application);
  }

  #resume(): void {
    if (this.#source || !this.#wanted) return;
    const now = this.#clock.now();
    if (this.#flying > 0 && now < this.#changedAt + LANDING_MS) return;
    this.#source = this.#wanted;
    for (const application of this.#open) {
      if (!application.source) this.#submit(application, Math.max(0, application.deadline - now));
    }
  }

  #settle(application: Application, outcome: Outcome, retryInMs: number | undefined): void {
    const { permit, source } = application;
    if (!application.isFlying || !this.#open.has(application)) return;
    application.isFlying = false;
    this.#flying--;
    if (retryInMs === undefined) this.#open.delete(application);
    if (source === this.#source) {
      permit?.settle(outcome, retryInMs);
      return;
    }
    application.source = undefined;
    application.permit = undefined;
    permit?.settle(outcome);
    if (retryInMs !== undefined) this.#submit(application, Math.max(0, application.deadline - this.#clock.now()));
    this.#resume();
  }
}
