import { type Clock, SlidingWindow } from '@shardyard/async';
import type { Outcome } from '../limits/permits.ts';
import { type InvalidBudget, isInvalidOutcome, WINDOW_MS } from './invalid-budget.ts';

/** A fraction of REST_INVALID_LIMIT. There are two allowances, and together they stay below the first warning. */
const SHARE = 0.2;
/** Unknown callers stop at this fraction of the whole budget, because a restart resets their own count. */
const UNKNOWN_CALLERS_STOP_AT = 0.5;
/** How long to wait when it is the requests in flight that fill the allowance. */
const IN_FLIGHT_WAIT_MS = 100;

/**
 * The part of the invalid-request budget that one group of callers without a token may use. Anyone can invent a
 * webhook's token, so without this limit anyone could make the proxy refuse the bot's own requests.
 */
export class FailureAllowance {
  readonly #clock: Clock;
  readonly #budget: InvalidBudget;
  readonly #isForUnknownCallers: boolean;
  readonly #failures = new SlidingWindow();
  #inFlight = 0;

  constructor(clock: Clock, budget: InvalidBudget, { isForUnknownCallers }: { readonly isForUnknownCallers: boolean }) {
    this.#clock = clock;
    this.#budget = budget;
    this.#isForUnknownCallers = isForUnknownCallers;
  }

  /** How long a new request must wait. It is undefined if one may be sent now. */
  get waitMs(): number | undefined {
    const budget = this.#budget;
    if (this.#isForUnknownCallers && budget.used >= budget.limit * UNKNOWN_CALLERS_STOP_AT) {
      return budget.msUntilCountFalls;
    }
    const now = this.#clock.now();
    const allowed = Math.max(1, Math.floor((budget.limit * SHARE) / budget.replicaCount));
    const failures = this.#failures.count(now);
    if (failures >= allowed) return (this.#failures.freeAt(failures - allowed) ?? now) - now;
    return failures + this.#inFlight >= allowed ? IN_FLIGHT_WAIT_MS : undefined;
  }

  recordStart(): void {
    this.#inFlight++;
  }

  /** Call once for each `recordStart`. */
  recordOutcome(outcome: Outcome): void {
    this.#inFlight--;
    // An invented interaction gets a 404, and no rate limit slows it down. A bot that answers late also gets a 404.
    const isUnknownToken = this.#isForUnknownCallers && outcome.kind === 'answered' && outcome.status === 404;
    if (isUnknownToken || isInvalidOutcome(outcome)) this.#failures.add(this.#clock.now() + WINDOW_MS);
  }
}
