import type { Clock } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import type { FactStore } from '../fact-store.ts';
import { type Outcome, queueKeyOf, type RequestDescriptor, routeKeyOf } from '../limits/permits.ts';
import { setBounded } from '../set-bounded.ts';

export interface InvalidBudgetDeps {
  readonly limit: number;
  readonly instanceId: string;
  readonly clock: Clock;
  readonly factStore: FactStore;
  readonly log: Pick<Log, 'warn'>;
}

/** Discord counts invalid requests over this period. */
export const WINDOW_MS = 600_000;
/** Invalid responses are counted in intervals of this length, and the counts of one interval expire together. */
const INTERVAL_MS = 5_000;

// The next four values are fractions of the limit.
const WARN_AT = 0.5;
/**
 * From this fraction on, a request is refused if the last response for the same route and major parameter was invalid.
 * The major parameter is the channel, guild or webhook in the path.
 */
const SHED_QUEUES_AT = 0.7;
/**
 * From this fraction on, a request is also refused if its route mostly fails. The exception is a request whose route
 * and major parameter last got a valid response.
 */
const SHED_ROUTES_AT = 0.8;
/** Nothing is sent that could raise the count above this. The rest is for requests that bypass the proxy. */
const STOP_AT = 0.95;

const WARN_INTERVAL_MS = 60_000;
const MAX_REMEMBERED = 20_000;
/** A route's failure rate is a moving average, in which the latest response has this weight. */
const LATEST_WEIGHT = 0.2;
const MOSTLY_FAILING_RATE = 0.5;
/** A failure rate that has fallen to this is forgotten. */
const NEGLIGIBLE_RATE = 0.01;
/** Replaces the instance id in the keys of the counts that are estimated for unreachable replicas. */
const ESTIMATED = 'estimated';

/** Whether Discord counts the response toward a ban. It does not count a 429 of scope `shared`. */
export function isInvalidOutcome(outcome: Outcome): boolean {
  if (outcome.kind !== 'answered') return false;
  const { status, penalty } = outcome;
  return status === 401 || status === 403 || (status === 429 && penalty?.scope !== 'shared');
}

/**
 * Counts the responses with status 401, 403 and 429 for all bots and replicas together, because too many of them cause
 * a Cloudflare ban. Near the limit it sheds (refuses) the requests that are likely to fail.
 * https://discord.com/developers/docs/topics/rate-limits#invalid-request-limit-aka-cloudflare-bans
 */
export class InvalidBudget {
  readonly limit: number;
  /** Each replica is assumed to have as many requests in flight as this one. */
  replicaCount = 1;
  readonly #deps: InvalidBudgetDeps;
  /** The invalid responses of one replica in one interval, by `<instance id> <interval number>`. */
  readonly #counts = new Map<string, { count: number; until: number }>();
  /** Whether the last response was invalid, by `queueKeyOf`. A valid response is recorded only while shedding. */
  readonly #wasLastInvalid = new Map<string, boolean>();
  /** The recent fraction of invalid responses on each route, by `routeKeyOf`. */
  readonly #failureRates = new Map<string, number>();
  #unreachableReplicas = 0;
  /** The sum of `#counts`. It may include expired counts, so it is a cheap upper bound of `used`. */
  #total = 0;
  #nextExpiry = Number.POSITIVE_INFINITY;
  #inFlight = 0;
  #warnedAt = Number.NEGATIVE_INFINITY;

  constructor(deps: InvalidBudgetDeps) {
    this.limit = deps.limit;
    this.#deps = deps;
    deps.factStore.onFact('invalid-count', (key, until, count) => {
      const increase = (Number(count) || 0) - (this.#counts.get(key)?.count ?? 0);
      this.#addToCount(key, Math.max(0, increase), until);
    });
  }

  /** The invalid responses of the last 10 minutes. */
  get used(): number {
    const now = this.#deps.clock.now();
    if (now >= this.#nextExpiry) this.#deleteCounts((_key, until) => until <= now);
    return this.#total;
  }

  get isShedding(): boolean {
    // `#total` is checked first, because `used` has to read the clock.
    return this.#total >= this.limit * SHED_QUEUES_AT && this.used >= this.limit * SHED_QUEUES_AT;
  }

  get inFlight(): number {
    return this.#inFlight;
  }

  get msUntilCountFalls(): number {
    return Math.min(WINDOW_MS, Math.max(0, this.#nextExpiry - this.#deps.clock.now()));
  }

  /** While other replicas cannot be reached, each is assumed to get as many invalid responses as this one. */
  setUnreachableReplicas(count: number): void {
    if (count === 0 && this.#unreachableReplicas > 0) this.#deleteCounts((key) => key.startsWith(ESTIMATED));
    this.#unreachableReplicas = count;
  }

  shouldShed(descriptor: RequestDescriptor): boolean {
    if (!this.isShedding) return false;
    const countIfRequestFails = this.#total + 1;
    if (countIfRequestFails > this.limit * STOP_AT) return true;
    const isRouteShed =
      this.#total >= this.limit * SHED_ROUTES_AT &&
      (this.#failureRates.get(routeKeyOf(descriptor)) ?? 0) > MOSTLY_FAILING_RATE;
    return this.#wasLastInvalid.get(queueKeyOf(descriptor)) ?? isRouteShed;
  }

  /** Counts a request as in flight. Returns false instead if the requests in flight could use more than `STOP_AT`. */
  tryStart(): boolean {
    // The requests in flight on all replicas may fail, and so may this new request.
    const possibleFailures = this.#inFlight * this.replicaCount + 1;
    const maxCount = this.limit * STOP_AT;
    if (this.#total + possibleFailures > maxCount && this.used + possibleFailures > maxCount) return false;
    this.#inFlight++;
    return true;
  }

  /** Call once for each `tryStart` that returned true. */
  recordOutcome(descriptor: RequestDescriptor, outcome: Outcome): void {
    this.#inFlight--;
    if (outcome.kind !== 'answered') return;
    const isInvalid = isInvalidOutcome(outcome);
    if (isInvalid) this.#countInvalidResponse();
    else if (this.#total === 0 || this.used === 0) return;

    const queueKey = queueKeyOf(descriptor);
    if (isInvalid || this.isShedding) setBounded(this.#wasLastInvalid, queueKey, isInvalid, MAX_REMEMBERED);
    else this.#wasLastInvalid.delete(queueKey);

    const routeKey = routeKeyOf(descriptor);
    const previousRate = this.#failureRates.get(routeKey) ?? 0;
    const rate = previousRate * (1 - LATEST_WEIGHT) + (isInvalid ? LATEST_WEIGHT : 0);
    if (rate > NEGLIGIBLE_RATE) setBounded(this.#failureRates, routeKey, rate, MAX_REMEMBERED);
    else this.#failureRates.delete(routeKey);
  }

  #countInvalidResponse(): void {
    const { clock, instanceId, factStore, log, limit } = this.#deps;
    const interval = Math.floor(clock.now() / INTERVAL_MS);
    const intervalEndsAt = (interval + 1) * INTERVAL_MS;
    const until = intervalEndsAt + WINDOW_MS;
    const key = `${instanceId} ${interval}`;
    const newCount = this.#addToCount(key, 1, until);
    factStore.write('invalid-count', key, until, String(newCount));
    if (this.#unreachableReplicas > 0) this.#addToCount(`${ESTIMATED} ${interval}`, this.#unreachableReplicas, until);
    if (this.used < limit * WARN_AT || clock.now() < this.#warnedAt + WARN_INTERVAL_MS) return;
    this.#warnedAt = clock.now();
    log.warn(
      { used: this.used, limit },
      'Invalid requests (401, 403, 429) are nearing a ban. If they continue, requests that keep failing will be refused.',
    );
  }

  /** Returns the new count of that key. */
  #addToCount(key: string, amount: number, until: number): number {
    const count = (this.#counts.get(key)?.count ?? 0) + amount;
    this.#counts.set(key, { count, until });
    this.#total += amount;
    this.#nextExpiry = Math.min(this.#nextExpiry, until);
    return count;
  }

  #deleteCounts(shouldDelete: (key: string, until: number) => boolean): void {
    this.#nextExpiry = Number.POSITIVE_INFINITY;
    for (const [key, { count, until }] of this.#counts) {
      if (shouldDelete(key, until)) {
        this.#counts.delete(key);
        this.#total -= count;
      } else this.#nextExpiry = Math.min(this.#nextExpiry, until);
    }
    if (this.#total > 0) return;
    this.#wasLastInvalid.clear();
    this.#failureRates.clear();
  }
}
