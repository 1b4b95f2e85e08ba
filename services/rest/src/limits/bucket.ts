import type { Line } from './line.ts';
import type { Quota } from './permits.ts';

/** Until that time, at most this many places are left. */
interface Bound {
  remaining: number;
  until: number;
}

/** Covers the rounding of Discord's figures. */
export const MARGIN_MS = 5;
/** Replicas that cannot talk divide this part of a bucket. The rest may have been spent before they lost touch. */
export const DIVIDED_PART = 0.8;
/** Bounds that end this close together are kept as one, with the stricter half of each. */
const SAME_RESET_MS = 20;
const MAX_BOUNDS = 6;
const MAX_DOUBT_MS = 10_000;
/** Each answer without headers lets this many more requests run at once. */
const GROWTH_WITHOUT_HEADERS = 3;

/**
 * One of Discord's limits: a credential, a hash and a major parameter.
 *
 * Each answer bounds what is left until its own reset, and the tightest live bound counts. That holds in whatever
 * order answers come and whichever window they belong to. Requests in flight are taken off on top.
 */
export class Bucket {
  readonly key: string;
  /** Undefined while it only stands in for the unknown bucket of one route. */
  readonly hash: string | undefined;
  readonly lines: Line[] = [];
  /** 0 until an answer has told it. */
  limit = 0;
  windowMs = 0;
  inFlight = 0;
  /** False if another process may have used it since the last answer. One request then finds out. */
  isSure = false;
  /** A 429 said so. */
  heldUntil = 0;
  /** Another process emptied it. */
  closedUntil = 0;
  /** Too much of this window is spent for replicas to divide the rest without talking. */
  contestedUntil = 0;
  notedClosedUntil = 0;
  notedUsedUntil = 0;
  /** Rising in both fields. */
  #bounds: Bound[] = [];
  #spentHere = 0;
  #answersWithoutHeaders = 0;
  /** Requests that may have taken a place without an answer saying so. */
  #doubts = 0;
  #doubtsUntil = 0;

  constructor(key: string, hash: string | undefined) {
    this.key = key;
    this.hash = hash;
  }

  /** When the newest known window ends. */
  get resetAt(): number {
    return this.#bounds.at(-1)?.until ?? 0;
  }

  report({ limit, remaining, resetAfterMs }: Quota, now: number): void {
    this.#expire(now);
    this.windowMs = limit === this.limit ? Math.max(this.windowMs, resetAfterMs) : resetAfterMs;
    this.limit = limit;
    this.isSure = true;
    this.#spentHere++;
    const until = now + resetAfterMs + MARGIN_MS;
    const [only] = this.#bounds;
    if (only && this.#bounds.length === 1 && Math.abs(until - only.until) < SAME_RESET_MS) {
      only.remaining = Math.min(only.remaining, remaining);
      only.until = Math.max(only.until, until);
      return;
    }
    if (this.#bounds.some((bound) => bound.remaining <= remaining && bound.until >= until)) return;
    const bounds = this.#bounds.filter((bound) => bound.remaining < remaining || bound.until > until);
    bounds.splice(bounds.findLastIndex((bound) => bound.until < until) + 1, 0, { remaining, until });
    if (bounds.length > MAX_BOUNDS) {
      const [tighter, later] = bounds.splice(-2) as [Bound, Bound];
      bounds.push({ remaining: tighter.remaining, until: later.until });
    }
    this.#bounds = bounds;
  }

  /** A request ended without figures. `wasServed` if Discord dealt with it all the same. */
  reportNothing(wasServed: boolean, now: number): void {
    this.#expire(now);
    if (this.limit > 0) {
      this.#doubts++;
      this.#doubtsUntil = now + Math.min(this.windowMs, MAX_DOUBT_MS) + MARGIN_MS;
    } else if (wasServed) this.#answersWithoutHeaders++;
  }

  /** The places that Discord has left, once the requests in flight have arrived. */
  left(now: number): number {
    this.#expire(now);
    return Math.min(this.limit, this.#bounds[0]?.remaining ?? this.limit) - this.#doubts - this.inFlight;
  }

  /** The next time at which one more request may fit: `now`, later, or Infinity if only an answer can make room. */
  opensAt(now: number, replicas: number): number {
    const shutUntil = this.#shutUntil(replicas);
    if (shutUntil > now) return shutUntil;
    if (this.limit === 0) {
      return this.inFlight <= this.#answersWithoutHeaders * GROWTH_WITHOUT_HEADERS ? now : Number.POSITIVE_INFINITY;
    }
    if (this.#room(now, replicas) > 0) return this.isSure || this.inFlight === 0 ? now : Number.POSITIVE_INFINITY;
    const never = Number.POSITIVE_INFINITY;
    return Math.min(this.#bounds[0]?.until ?? never, this.#doubts > 0 ? this.#doubtsUntil : never);
  }

  /** The earliest that a request with so many others before it can go. */
  turnAt(ahead: number, now: number, replicas: number): number {
    const shutUntil = Math.max(now, this.#shutUntil(replicas));
    if (this.limit === 0) return shutUntil;
    const beyond = ahead - Math.max(0, this.#room(now, replicas));
    if (beyond < 0) return shutUntil;
    const refillAt = this.#bounds[0]?.until ?? now + Math.min(this.windowMs, MAX_DOUBT_MS);
    return Math.max(shutUntil, refillAt + Math.floor(beyond / this.#perWindow(replicas)) * this.windowMs);
  }

  /** Whether forgetting it could provoke a 429. With a place left, a probe learns it all again. */
  isShut(now: number): boolean {
    return Math.max(this.heldUntil, this.closedUntil) > now || (this.limit > 0 && this.left(now) <= 0);
  }

  #shutUntil(replicas: number): number {
    return Math.max(this.heldUntil, this.closedUntil, replicas > 1 ? this.contestedUntil : 0);
  }

  #perWindow(replicas: number): number {
    return replicas > 1 ? Math.max(1, Math.floor((this.limit * DIVIDED_PART) / replicas)) : this.limit;
  }

  #room(now: number, replicas: number): number {
    const left = this.left(now);
    if (replicas === 1) return left;
    return Math.min(left, this.#perWindow(replicas) - this.#spentHere - this.#doubts - this.inFlight);
  }

  #expire(now: number): void {
    while ((this.#bounds[0]?.until ?? Number.POSITIVE_INFINITY) <= now) this.#bounds.shift();
    if (this.#bounds.length === 0) this.#spentHere = 0;
    if (this.#doubtsUntil <= now) this.#doubts = 0;
  }
}
