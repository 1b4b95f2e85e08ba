import type { Quota } from './permits.ts';

/** What a response proves about a bucket: at most `remaining` more requests fit before the time `until`. */
interface Bound {
  remaining: number;
  until: number;
}

/** Added to every wait, because Discord rounds the times in its headers. */
export const ROUNDING_MARGIN_MS = 5;
/**
 * Replicas that cannot reach each other split only this fraction of a bucket among themselves. The rest may have been
 * used before they lost contact.
 */
export const SPLIT_FRACTION = 0.8;
/** Two bounds that end this close together are merged, keeping the lower count and the later end. */
const SAME_RESET_MS = 20;
const MAX_BOUNDS = 6;
/** When no response has said when the window ends, it is assumed to end after this time at the latest. */
const MAX_ASSUMED_WINDOW_MS = 10_000;
/** On a route without rate-limit headers, each response lets this many more requests run at once. */
const GROWTH_WITHOUT_HEADERS = 3;

/**
 * One of Discord's per-route limits, identified by a credential, a hash (Discord's name for the bucket) and a major
 * parameter (the channel, guild or webhook in the path):
 * https://discord.com/developers/docs/topics/rate-limits#header-format
 *
 * Discord allows a number of requests in each window of time. They come back one by one, or all at the window's end, and
 * the headers do not say which. In both cases a response gives a `Bound`: how many requests remain, and until when. The
 * bucket uses the lowest bound that has not expired, minus the requests in flight. So the order in which responses
 * arrive does not matter, even if they belong to different windows.
 *
 * `splitCount` is the number of replicas that split the limits because they cannot reach each other. It is normally 1.
 * `Queue` is always `RouteQueue`. It is a type parameter because route-queue.ts imports this file.
 */
export class Bucket<Queue = unknown> {
  readonly key: string;
  /** Undefined for a placeholder, which a queue uses until a response names its real bucket. */
  readonly hash: string | undefined;
  /** The queues whose requests count in this bucket. */
  readonly queues: Queue[] = [];
  /** Requests per window. It is 0 until a response has given the limit. */
  limit = 0;
  /** The longest time until a reset that a response has shown. A bucket that refills may have a longer window. */
  windowMs = 0;
  inFlight = 0;
  /**
   * False if another replica may have used the bucket since our last response. Then only one request (a probe) is
   * sent, and its response gives the true state.
   */
  isUpToDate = false;
  /** The end of the wait that a 429 asked for. */
  blockedUntil = 0;
  /** Another replica, or the previous run of this one, has used up the bucket until this time. */
  emptyUntil = 0;
  /** Until this time, few requests are left. Replicas that cannot reach each other must not use the bucket. */
  unsplittableUntil = 0;
  /** The end times of the last facts that `FactSync` wrote about this bucket, so that it does not repeat them. */
  sharedEmptyUntil = 0;
  sharedUnsplittableUntil = 0;
  /** Sorted so that both `remaining` and `until` rise. */
  #bounds: Bound[] = [];
  /** The responses that this replica has received in the current window. */
  #usedByThisReplica = 0;
  #responsesWithoutHeaders = 0;
  /** Requests that Discord may have counted, although no response confirmed it. */
  #unconfirmedCount = 0;
  #unconfirmedUntil = 0;
  /** True if Discord may count the unconfirmed requests for longer than this bucket does. */
  #needsProbeAfterUnconfirmed = false;
  /** If the bucket refills continuously, one request comes back in at most this time. */
  #maxRefillIntervalMs = Number.POSITIVE_INFINITY;

  constructor(key: string, hash: string | undefined) {
    this.key = key;
    this.hash = hash;
  }

  /** When the newest known window ends. */
  get resetAt(): number {
    return this.#bounds.at(-1)?.until ?? 0;
  }

  /** `wasCounted` says that the request itself is among the used ones, which is not certain after a 429. */
  recordQuota({ limit, remaining, resetAfterMs }: Quota, now: number, wasCounted: boolean): void {
    this.#forgetExpired(now);
    if (limit !== this.limit) this.#maxRefillIntervalMs = Number.POSITIVE_INFINITY;
    // The oldest used request may have almost come back. Each of the others takes a whole interval.
    const wholeIntervals = Math.max(limit - remaining - 1, wasCounted ? 1 : 0);
    if (wholeIntervals > 0) {
      this.#maxRefillIntervalMs = Math.min(this.#maxRefillIntervalMs, resetAfterMs / wholeIntervals);
    }
    this.windowMs = limit === this.limit ? Math.max(this.windowMs, resetAfterMs) : resetAfterMs;
    this.limit = limit;
    this.isUpToDate = true;
    this.#usedByThisReplica++;
    this.#addBound(remaining, now + resetAfterMs + ROUNDING_MARGIN_MS);
  }

  /** Records a request that ended without rate-limit headers. `wasServed` says that Discord handled it normally. */
  recordMissingQuota(wasServed: boolean, now: number): void {
    this.#forgetExpired(now);
    if (this.limit > 0) {
      this.#unconfirmedCount++;
      // A barely used bucket that refills shows a reset that is much nearer than its whole window.
      const maxWindowMs = Math.max(this.windowMs, this.limit * this.#maxRefillIntervalMs);
      this.#unconfirmedUntil = now + Math.min(maxWindowMs, MAX_ASSUMED_WINDOW_MS) + ROUNDING_MARGIN_MS;
      this.#needsProbeAfterUnconfirmed = maxWindowMs > MAX_ASSUMED_WINDOW_MS;
    } else if (wasServed) this.#responsesWithoutHeaders++;
  }

  /** How many more requests Discord will accept, after the requests in flight have arrived. */
  remaining(now: number): number {
    this.#forgetExpired(now);
    return Math.min(this.limit, this.#bounds[0]?.remaining ?? this.limit) - this.#unconfirmedCount - this.inFlight;
  }

  /** The next time at which one more request may fit. Infinity means that the request must wait for a response. */
  opensAt(now: number, splitCount: number): number {
    const closedUntil = this.#closedUntil(splitCount);
    if (closedUntil > now) return closedUntil;
    const afterResponse = Number.POSITIVE_INFINITY;
    if (this.limit === 0) {
      const maxOthersInFlight = this.#responsesWithoutHeaders * GROWTH_WITHOUT_HEADERS;
      return this.inFlight <= maxOthersInFlight ? now : afterResponse;
    }
    if (this.#available(now, splitCount) > 0) {
      const isWaitingForProbe = !this.isUpToDate && this.inFlight !== 0;
      return isWaitingForProbe ? afterResponse : now;
    }
    const boundExpiresAt = this.#bounds[0]?.until ?? afterResponse;
    const unconfirmedExpireAt = this.#unconfirmedCount > 0 ? this.#unconfirmedUntil : afterResponse;
    return Math.min(boundExpiresAt, unconfirmedExpireAt);
  }

  /** The earliest time at which a request can be sent if `ahead` other requests are sent before it. */
  earliestSendAt(ahead: number, now: number, splitCount: number): number {
    const closedUntil = Math.max(now, this.#closedUntil(splitCount));
    if (this.limit === 0) return closedUntil;
    const aheadAfterReset = ahead - Math.max(0, this.#available(now, splitCount));
    if (aheadAfterReset < 0) return closedUntil;
    const nextResetAt = this.#bounds[0]?.until ?? now + Math.min(this.windowMs, MAX_ASSUMED_WINDOW_MS);
    const fullWindows = Math.floor(aheadAfterReset / this.#ownLimit(splitCount));
    return Math.max(closedUntil, nextResetAt + fullWindows * this.windowMs);
  }

  /**
   * Whether the bucket accepts no request at the moment. Such a bucket must stay in memory, or the next request could
   * get a 429. Any other bucket may be forgotten, because a probe safely finds its state again.
   */
  isExhausted(now: number): boolean {
    return Math.max(this.blockedUntil, this.emptyUntil) > now || (this.limit > 0 && this.remaining(now) <= 0);
  }

  /** Forgets why the bucket accepts no request. A probe then finds its true state. */
  reopen(): void {
    this.#bounds = [];
    this.blockedUntil = 0;
    this.emptyUntil = 0;
    this.sharedEmptyUntil = 0;
    this.isUpToDate = false;
  }

  #addBound(remaining: number, until: number): void {
    const [only] = this.#bounds;
    // This is the usual case: the response belongs to the only known window.
    if (only && this.#bounds.length === 1 && Math.abs(until - only.until) < SAME_RESET_MS) {
      only.remaining = Math.min(only.remaining, remaining);
      only.until = Math.max(only.until, until);
      return;
    }
    // A bound is useless if another one is at least as low and lasts at least as long.
    if (this.#bounds.some((bound) => bound.remaining <= remaining && bound.until >= until)) return;
    const bounds = this.#bounds.filter((bound) => bound.remaining < remaining || bound.until > until);
    const lastEarlierIndex = bounds.findLastIndex((bound) => bound.until < until);
    bounds.splice(lastEarlierIndex + 1, 0, { remaining, until });
    if (bounds.length > MAX_BOUNDS) {
      // The last two bounds are merged into one that is at least as strict as both.
      const [lower, later] = bounds.splice(-2) as [Bound, Bound];
      bounds.push({ remaining: lower.remaining, until: later.until });
    }
    this.#bounds = bounds;
  }

  #closedUntil(splitCount: number): number {
    return Math.max(this.blockedUntil, this.emptyUntil, splitCount > 1 ? this.unsplittableUntil : 0);
  }

  /** How many requests this replica may send in one window. */
  #ownLimit(splitCount: number): number {
    if (splitCount > 1) return Math.max(1, Math.floor((this.limit * SPLIT_FRACTION) / splitCount));
    return this.limit;
  }

  /** How many requests this replica may send now. */
  #available(now: number, splitCount: number): number {
    const remaining = this.remaining(now);
    if (splitCount === 1) return remaining;
    const ownRemaining = this.#ownLimit(splitCount) - this.#usedByThisReplica - this.#unconfirmedCount - this.inFlight;
    return Math.min(remaining, ownRemaining);
  }

  #forgetExpired(now: number): void {
    while ((this.#bounds[0]?.until ?? Number.POSITIVE_INFINITY) <= now) this.#bounds.shift();
    if (this.#bounds.length === 0) this.#usedByThisReplica = 0;
    if (this.#unconfirmedCount === 0 || this.#unconfirmedUntil > now) return;
    this.#unconfirmedCount = 0;
    if (this.#needsProbeAfterUnconfirmed) this.isUpToDate = false;
  }
}
