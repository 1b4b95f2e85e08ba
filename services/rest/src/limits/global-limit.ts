import { PriorityQueue, SlidingWindow } from '@shardyard/async';
import { ROUNDING_MARGIN_MS } from './bucket.ts';
import { EarliestTimer } from './earliest-timer.ts';

interface SentRequest {
  readonly sentAt: number;
}

export const GLOBAL_WINDOW_MS = 1_000;
/**
 * A request that has no response yet is assumed to have reached Discord within this time. Otherwise one slow route
 * could use up the whole global limit.
 */
const ASSUMED_ARRIVAL_MS = 2_000;

/**
 * The global rate limit of one credential, and the route queues that wait only for that limit:
 * https://discord.com/developers/docs/topics/rate-limits#global-rate-limit
 *
 * A limit of 50 requests per second is kept as 50 slots. Each request needs a free slot. Discord counts a request at
 * the moment it arrives, and the proxy does not know that moment. So a request occupies its slot from when it is sent
 * until one second after its response. This keeps the requests within the limit, whatever the network delays are.
 *
 * `splitCount` is the number of replicas that split the limits because they cannot reach each other. It is normally 1.
 * `Queue` is always `RouteQueue`. It is a type parameter because route-queue.ts imports this file.
 */
export class GlobalLimit<Queue = unknown> {
  readonly credentialKey: string;
  /** The queues whose first request may be next. They are ordered by priority, and equal priorities take turns. */
  readonly readyQueues: PriorityQueue<Queue> = new PriorityQueue();
  /** Fires when the limit has a free slot again. */
  readonly timer: EarliestTimer = new EarliestTimer();
  /** 0 if the credential has no global limit, as for interactions. */
  perSecond = 0;
  /** The end of the wait that a global 429 asked for. */
  blockedUntil = 0;
  queueCount = 0;
  /** The waiting requests in all queues of this credential. */
  waitingCount = 0;
  /** True while `Granter` loops over `readyQueues`. */
  isGranting = false;
  /** Oldest first. */
  readonly #inFlight = new Set<SentRequest>();
  /** The slots of requests that ended less than a second ago. */
  readonly #recentlyEnded = new SlidingWindow();

  constructor(credentialKey: string) {
    this.credentialKey = credentialKey;
  }

  recordSent(request: SentRequest): void {
    if (this.perSecond > 0) this.#inFlight.add(request);
  }

  recordEnded(request: SentRequest, mayHaveArrived: boolean, now: number): void {
    this.#inFlight.delete(request);
    if (this.perSecond > 0 && mayHaveArrived) this.#recentlyEnded.add(now + GLOBAL_WINDOW_MS + ROUNDING_MARGIN_MS);
  }

  /** The next time at which a slot is free. It also frees the slots of requests that have been in flight too long. */
  opensAt(now: number, splitCount: number): number {
    if (this.perSecond === 0 || this.blockedUntil > now) return Math.max(now, this.blockedUntil);
    if (this.#freeSlots(now, splitCount) > 0) return now;
    let oldestExpiresAt = Number.POSITIVE_INFINITY;
    for (const oldest of this.#inFlight) {
      oldestExpiresAt = oldest.sentAt + ASSUMED_ARRIVAL_MS + GLOBAL_WINDOW_MS;
      if (oldestExpiresAt > now) break;
      this.#inFlight.delete(oldest);
      if (this.#freeSlots(now, splitCount) > 0) return now;
      oldestExpiresAt = Number.POSITIVE_INFINITY;
    }
    return Math.min(oldestExpiresAt, this.#recentlyEnded.freeAt(0) ?? Number.POSITIVE_INFINITY);
  }

  /** The earliest time at which a request can be sent if `ahead` other requests are sent before it. */
  earliestSendAt(ahead: number, now: number, splitCount: number): number {
    if (this.perSecond === 0) return Math.max(now, this.blockedUntil);
    const aheadWithoutSlot = ahead - Math.max(0, this.#freeSlots(now, splitCount));
    if (aheadWithoutSlot < 0) return Math.max(now, this.blockedUntil);
    const slots = this.#ownSlots(splitCount);
    // Each slot serves one request per window. The request gets its slot after this many full windows.
    const fullWindows = Math.floor(aheadWithoutSlot / slots);
    const slotFreeAt = this.#recentlyEnded.freeAt(aheadWithoutSlot % slots) ?? now + GLOBAL_WINDOW_MS;
    return Math.max(this.blockedUntil, slotFreeAt + fullWindows * GLOBAL_WINDOW_MS);
  }

  /** Whether this object holds no state, so that it can be forgotten. */
  isIdle(now: number): boolean {
    return this.#recentlyEnded.count(now) === 0 && this.queueCount === 0 && this.blockedUntil <= now;
  }

  #ownSlots(splitCount: number): number {
    return Math.max(1, Math.floor(this.perSecond / splitCount));
  }

  #freeSlots(now: number, splitCount: number): number {
    return this.#ownSlots(splitCount) - this.#inFlight.size - this.#recentlyEnded.count(now);
  }
}
