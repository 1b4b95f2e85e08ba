import type { Clock } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import { setBounded } from '../bounded-map.ts';
import type { Journal } from '../journal.ts';
import { type Claim, lineKeyOf, type Outcome, routeKeyOf } from '../limits/permits.ts';

export interface InvalidBudgetOptions {
  readonly limit: number;
  readonly instanceId: string;
  readonly clock: Clock;
  readonly journal: Journal;
  readonly log: Pick<Log, 'warn'>;
}

const WINDOW_MS = 600_000;
const SLOT_MS = 5_000;
/** From this part of the limit on, requests are shed whose last try under that route and major parameter failed. */
const SHED_LINES_AT = 0.7;
/** From here on also those of a route that mostly fails, unless they have worked under that major parameter. */
const SHED_ROUTES_AT = 0.8;
/** Nothing is sent that could take the count past this. The rest is for what we cannot see. */
const CEILING = 0.95;
const WARN_AT = 0.5;
const WARN_EVERY_MS = 60_000;
const MAX_REMEMBERED = 20_000;
/** The weight of the latest answer in a route's failure rate. */
const LATEST_WEIGHT = 0.2;

/** Counts the 401, 403 and 429 answers that lead to a Cloudflare ban, for all bots and replicas together. */
export class InvalidBudget {
  readonly limit: number;
  /** How many replicas may have as many requests in flight as this one. */
  replicas = 1;
  readonly #options: InvalidBudgetOptions;
  readonly #slots = new Map<string, { count: number; until: number }>();
  /** Whether the last answer was invalid. Valid ones are kept only while shedding. */
  readonly #failingLines = new Map<string, boolean>();
  readonly #failureRates = new Map<string, number>();
  #unheardReplicas = 0;
  #total = 0;
  #nextExpiry = Number.POSITIVE_INFINITY;
  #inFlight = 0;
  #warnedAt = Number.NEGATIVE_INFINITY;

  constructor(options: InvalidBudgetOptions) {
    this.limit = options.limit;
    this.#options = options;
    options.journal.read('invalid', (key, until, count) => {
      this.#add(key, Math.max(0, (Number(count) || 0) - (this.#slots.get(key)?.count ?? 0)), until);
    });
  }

  get used(): number {
    const now = this.#options.clock.now();
    if (now >= this.#nextExpiry) this.#forget((_key, until) => until <= now);
    return this.#total;
  }

  get isShedding(): boolean {
    return this.#total >= this.limit * SHED_LINES_AT && this.used >= this.limit * SHED_LINES_AT;
  }

  get inFlight(): number {
    return this.#inFlight;
  }

  /** How long until the count next falls. */
  get reliefInMs(): number {
    return Math.min(WINDOW_MS, Math.max(0, this.#nextExpiry - this.#options.clock.now()));
  }

  /** While replicas cannot be heard, each is taken to fail as often as this one. */
  setUnheardReplicas(count: number): void {
    if (count === 0 && this.#unheardReplicas > 0) this.#forget((key) => key.startsWith('assumed'));
    this.#unheardReplicas = count;
  }

  sheds(claim: Claim): boolean {
    if (!this.isShedding) return false;
    if (this.#total + 1 > this.limit * CEILING) return true;
    const isRouteShed =
      this.#total >= this.limit * SHED_ROUTES_AT && (this.#failureRates.get(routeKeyOf(claim)) ?? 0) > 0.5;
    return this.#failingLines.get(lineKeyOf(claim)) ?? isRouteShed;
  }

  /** Counts a request as in flight, unless the ceiling would break if all of those failed. */
  tryStart(): boolean {
    const atRisk = this.#inFlight * this.replicas + 1;
    const ceiling = this.limit * CEILING;
    if (this.#total + atRisk > ceiling && this.used + atRisk > ceiling) return false;
    this.#inFlight++;
    return true;
  }

  end(claim: Claim, outcome: Outcome): void {
    this.#inFlight--;
    if (outcome.kind !== 'answered') return;
    const { status, penalty } = outcome;
    const isInvalid = status === 401 || status === 403 || (status === 429 && penalty?.scope !== 'shared');
    if (isInvalid) this.#count();
    else if (this.#total === 0 || this.used === 0) return;
    const [lineKey, routeKey] = [lineKeyOf(claim), routeKeyOf(claim)];
    if (isInvalid || this.isShedding) setBounded(this.#failingLines, lineKey, isInvalid, MAX_REMEMBERED);
    else this.#failingLines.delete(lineKey);
    const rate = (this.#failureRates.get(routeKey) ?? 0) * (1 - LATEST_WEIGHT) + (isInvalid ? LATEST_WEIGHT : 0);
    if (rate > 0.01) setBounded(this.#failureRates, routeKey, rate, MAX_REMEMBERED);
    else this.#failureRates.delete(routeKey);
  }

  #count(): void {
    const { clock, instanceId, journal, log, limit } = this.#options;
    const slot = Math.floor(clock.now() / SLOT_MS);
    const until = (slot + 1) * SLOT_MS + WINDOW_MS;
    const key = `${instanceId} ${slot}`;
    journal.write('invalid', key, until, String(this.#add(key, 1, until)));
    if (this.#unheardReplicas > 0) this.#add(`assumed ${slot}`, this.#unheardReplicas, until);
    if (this.used < limit * WARN_AT || clock.now() < this.#warnedAt + WARN_EVERY_MS) return;
    this.#warnedAt = clock.now();
    log.warn(
      { used: this.used, limit },
      'Invalid requests (401, 403, 429) are nearing a ban. Failing calls will be shed.',
    );
  }

  #add(key: string, amount: number, until: number): number {
    const count = (this.#slots.get(key)?.count ?? 0) + amount;
    this.#slots.set(key, { count, until });
    this.#total += amount;
    this.#nextExpiry = Math.min(this.#nextExpiry, until);
    return count;
  }

  #forget(isOver: (key: string, until: number) => boolean): void {
    this.#nextExpiry = Number.POSITIVE_INFINITY;
    for (const [key, { count, until }] of this.#slots) {
      if (isOver(key, until)) {
        this.#slots.delete(key);
        this.#total -= count;
      } else this.#nextExpiry = Math.min(this.#nextExpiry, until);
    }
    if (this.#total > 0) return;
    this.#failingLines.clear();
    this.#failureRates.clear();
  }
}
