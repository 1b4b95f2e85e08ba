import { type CancelTimer, PriorityQueue } from '@shardyard/async';
import type { Bucket } from './bucket.ts';
import type { Cause } from './cause.ts';
import { EarliestTimer } from './earliest-timer.ts';
import type { GlobalLimit } from './global-limit.ts';
import type { Permit, PermitListener, RequestDescriptor } from './permits.ts';

export type RequestState =
  /** It waits for an earlier write to the same resource. */
  | 'behind-write'
  /** It waits for a timer, for example before a retry. */
  | 'delayed'
  /** It waits only for the rate limits. */
  | 'eligible'
  | 'in-flight'
  | 'done';

/** One request in the scheduler, through all its attempts. */
export interface QueuedRequest extends Permit {
  readonly listener: PermitListener;
  /** A number that rises with each new request. It orders the requests of equal priority. */
  readonly arrivalOrder: number;
  /** The request is refused if it cannot be sent by this time. */
  readonly deadline: number;
  descriptor: RequestDescriptor;
  queue: RouteQueue;
  state: RequestState;
  /** It starts as the descriptor's priority. It is raised when a more urgent write waits behind this request. */
  priority: number;
  /** The key of the request's list in `WriteOrder`, if it is in one. */
  writeKey: string | undefined;
  /** The end of the hold in `RequestHolds` that covers this request, or 0. */
  heldUntil: number;
  sentAt: number;
  cancelDeadline: CancelTimer | undefined;
  cancelDelay: CancelTimer | undefined;
}

/** Says that a queue's requests count in a bucket. */
export interface BucketBinding {
  readonly bucket: Bucket<RouteQueue>;
  /** When a response last named this bucket. */
  lastSeenAt: number;
}

/**
 * The requests of one credential, route and major parameter (the channel, guild or webhook in the path). Discord may
 * count one route in several buckets. So a request is sent only when it fits in every bucket that this queue's recent
 * responses have named.
 *
 * `splitCount` is the number of replicas that split the limits because they cannot reach each other. It is normally 1.
 */
export class RouteQueue {
  readonly key: string;
  readonly routeKey: string;
  readonly major: string;
  readonly globalLimit: GlobalLimit<RouteQueue>;
  readonly bindings: BucketBinding[] = [];
  /** Every request of this queue that is not in flight. */
  readonly waiting: Set<QueuedRequest> = new Set();
  /** The waiting requests that wait only for the rate limits, in the order in which they will be sent. */
  readonly eligible: PriorityQueue<QueuedRequest> = new PriorityQueue();
  /** Fires when the queue's buckets accept a request again. */
  readonly timer: EarliestTimer = new EarliestTimer();
  inFlight = 0;
  /** The end of the wait that a 429 asked for, if that wait applies to this queue and not to a whole bucket. */
  blockedUntil = 0;
  blockCause: Cause | undefined;
  lastUsedAt = 0;
  /** Among queues of equal priority, the lowest number goes first. Each grant gives the queue a new, higher number. */
  roundRobinOrder = 0;
  /** What `opensAt` returned when `Deadlines` last checked the waiting requests. */
  checkedOpensAt = 0;

  constructor(key: string, routeKey: string, major: string, globalLimit: GlobalLimit<RouteQueue>) {
    this.key = key;
    this.routeKey = routeKey;
    this.major = major;
    this.globalLimit = globalLimit;
  }

  get isEmpty(): boolean {
    return this.inFlight === 0 && this.waiting.size === 0;
  }

  bind(bucket: Bucket<RouteQueue>, now: number): BucketBinding {
    const binding = { bucket, lastSeenAt: now };
    this.bindings.push(binding);
    bucket.queues.push(this);
    bucket.inFlight += this.inFlight;
    return binding;
  }

  unbind(binding: BucketBinding): void {
    const { bucket } = binding;
    this.bindings.splice(this.bindings.indexOf(binding), 1);
    bucket.queues.splice(bucket.queues.indexOf(this), 1);
    bucket.inFlight -= this.inFlight;
  }

  /** Keeps the block that ends later. */
  block(until: number, cause: Cause | undefined): void {
    if (until <= this.blockedUntil) return;
    this.blockedUntil = until;
    this.blockCause = cause;
  }

  addInFlight(change: 1 | -1): void {
    this.inFlight += change;
    for (const { bucket } of this.bindings) bucket.inFlight += change;
  }

  /** The next time at which all of the queue's buckets may accept a request. The global limit is not considered. */
  opensAt(now: number, splitCount: number): number {
    let openAt = Math.max(now, this.blockedUntil);
    for (const { bucket } of this.bindings) openAt = Math.max(openAt, bucket.opensAt(now, splitCount));
    return openAt;
  }

  /** The earliest time at which the queue's buckets accept a request if `ahead` other requests are sent before it. */
  earliestSendAt(ahead: number, now: number, splitCount: number): number {
    let sendAt = Math.max(now, this.blockedUntil);
    for (const { bucket } of this.bindings) sendAt = Math.max(sendAt, bucket.earliestSendAt(ahead, now, splitCount));
    return sendAt;
  }
}
