import type { Clock } from '@shardyard/async';
import type { FactStore } from '../fact-store.ts';
import { applyHeaders } from './apply-headers.ts';
import { BucketRegistry } from './bucket-registry.ts';
import { CloudflareBan } from './cloudflare-ban.ts';
import { Deadlines } from './deadlines.ts';
import { EarliestTimer } from './earliest-timer.ts';
import { FactSync } from './fact-sync.ts';
import { GlobalGate } from './global-gate.ts';
import { GLOBAL_WINDOW_MS } from './global-limit.ts';
import { Granter } from './granter.ts';
import {
  type Answered,
  type Outcome,
  type Permit,
  type PermitListener,
  type PermitSource,
  type Refusal,
  type RequestDescriptor,
  UNSENT,
} from './permits.ts';
import { RequestHolds } from './request-holds.ts';
import type { QueuedRequest, RouteQueue } from './route-queue.ts';
import { WaitingRequests } from './waiting-requests.ts';
import { WriteOrder } from './write-order.ts';

export interface SchedulerDeps {
  readonly clock: Clock;
  readonly factStore: FactStore;
  /** The maximum number of requests that may wait in one route queue. */
  readonly maxQueue: number;
}

const SWEEP_INTERVAL_MS = 1_000;

/**
 * Decides when each request may be sent to Discord. It sends nothing itself, and reads the time only from its clock.
 *
 * This class handles the start and the end of a request. In between, `WaitingRequests` orders the requests that wait,
 * `Granter` grants them when the limits allow it, and `Deadlines` refuses those that would wait too long.
 */
export class Scheduler implements PermitSource {
  readonly registry: BucketRegistry = new BucketRegistry();
  readonly ban: CloudflareBan;
  readonly holds: RequestHolds;
  readonly factSync: FactSync;
  /** Asked before each grant. `Coordinator` sets it, so that a leader that may have lost its lease grants nothing. */
  mayGrant: () => boolean = () => true;
  readonly #clock: Clock;
  readonly #maxQueue: number;
  readonly #writeOrder = new WriteOrder();
  readonly #gate: GlobalGate;
  readonly #waiting: WaitingRequests;
  readonly #deadlines: Deadlines;
  readonly #granter: Granter;
  readonly #sweepTimer = new EarliestTimer();
  #nextArrivalOrder = 0;

  constructor({ clock, factStore, maxQueue }: SchedulerDeps) {
    const { registry } = this;
    this.#clock = clock;
    this.#maxQueue = maxQueue;
    const onLifted = (): void => this.#retryAllQueues();
    this.ban = new CloudflareBan(factStore, onLifted);
    this.holds = new RequestHolds(factStore, () => this.#applyHolds());
    this.#gate = new GlobalGate(this.ban);
    this.factSync = new FactSync({
      clock,
      registry,
      factStore,
      onChange: (queues) => this.#onFactApplied(queues),
      onLifted,
    });
    this.#waiting = new WaitingRequests({
      clock,
      writeOrder: this.#writeOrder,
      onDelayEnded: (queue) => this.#granter.grantReady(queue.globalLimit),
    });
    this.#deadlines = new Deadlines({
      clock,
      gate: this.#gate,
      refuse: (request, refusal) => this.#refuse(request, refusal),
    });
    this.#granter = new Granter({
      clock,
      registry,
      gate: this.#gate,
      waiting: this.#waiting,
      deadlines: this.#deadlines,
      factSync: this.factSync,
      mayGrant: () => this.mayGrant(),
    });
  }

  request(descriptor: RequestDescriptor, maxWaitMs: number, listener: PermitListener): Permit {
    const now = this.#clock.now();
    const request: QueuedRequest = {
      listener,
      arrivalOrder: this.#nextArrivalOrder++,
      deadline: now + maxWaitMs,
      descriptor,
      queue: this.registry.getOrCreateQueue(descriptor, now),
      state: 'behind-write',
      priority: descriptor.priority,
      writeKey: undefined,
      heldUntil: this.holds.find(descriptor, now)?.until ?? 0,
      sentAt: 0,
      cancelDeadline: undefined,
      cancelDelay: undefined,
      settle: (outcome, retryInMs) => this.#settle(request, outcome, retryInMs),
      cancel: () => {
        if (request.state === 'in-flight') this.#settle(request, UNSENT);
        else this.#cancel(request);
      },
    };
    this.#scheduleSweep(now);
    const { credentialKey, resource } = descriptor;
    const writeKey = resource === undefined ? undefined : `${credentialKey} ${resource}`;
    const hasEarlierWrite = writeKey !== undefined && this.#writeOrder.has(writeKey);
    if (!hasEarlierWrite && this.#granter.canGrantAtOnce(request, now)) {
      if (writeKey !== undefined) this.#writeOrder.append(request, writeKey);
      this.#granter.grant(request, now);
    } else this.#enqueue(request, writeKey, now);
    return request;
  }

  /**
   * Records the outcome of a request whose permit came from another replica, the leader. This replica then knows the
   * limits even if the leader dies before storing them.
   */
  recordRemoteOutcome(descriptor: RequestDescriptor, outcome: Outcome): void {
    const now = this.#clock.now();
    if (descriptor.globalLimit > 0 && outcome.kind !== 'unsent') {
      this.#gate.pauseUntil(now + GLOBAL_WINDOW_MS);
      this.factSync.shareGlobalActivity(now);
    }
    if (outcome.kind !== 'answered') return;
    const hasReachedLimit = outcome.penalty !== undefined || outcome.quota?.remaining === 0;
    if (!hasReachedLimit) return;
    const queue = this.registry.getOrCreateQueue(descriptor, now);
    this.#scheduleSweep(now);
    this.#applyResponse(queue, descriptor, outcome, now);
    this.factSync.shareBuckets(queue, now);
    this.#granter.grantReady(queue.globalLimit);
  }

  /**
   * Makes this scheduler use one of `splitCount` equal shares of each limit. A count of 1 gives it the whole limits.
   * Other replicas may have used any bucket, so each bucket first sends a single request to learn its state. Requests
   * that have a global limit wait until `pausedUntil`. By then, Discord no longer counts the other replicas' requests.
   */
  splitLimits(splitCount: number, pausedUntil: number): void {
    const hadWholeLimits = this.#gate.splitCount === 1;
    for (const bucket of this.registry.buckets.values()) {
      bucket.isUpToDate = false;
      if (hadWholeLimits) bucket.unsplittableUntil = Math.max(bucket.unsplittableUntil, bucket.sharedUnsplittableUntil);
    }
    this.#gate.splitCount = splitCount;
    this.#gate.pauseUntil(pausedUntil);
    this.#retryAllQueues();
  }

  #retryAllQueues(): void {
    for (const queue of this.registry.queues.values()) {
      queue.checkedOpensAt = 0;
      this.#waiting.refreshQueue(queue);
    }
    this.#granter.grantReadyForAllCredentials();
  }

  /** Runs after a hold was added or lifted. */
  #applyHolds(): void {
    const now = this.#clock.now();
    const changed: QueuedRequest[] = [];
    for (const queue of this.registry.queues.values()) {
      for (const request of queue.waiting) {
        const heldUntil = this.holds.find(request.descriptor, now)?.until ?? 0;
        if (heldUntil === request.heldUntil) continue;
        this.#waiting.setHeldUntil(request, heldUntil, now);
        changed.push(request);
      }
    }
    // Refusing a request can grant another one. So this begins only when every request knows its hold.
    for (const request of changed) {
      this.#granter.grantReady(request.queue.globalLimit);
      this.#deadlines.watch(request, now);
    }
  }

  #enqueue(request: QueuedRequest, writeKey: string | undefined, now: number): void {
    const { queue } = request;
    // Interactions have no global limit. They get a new queue even when the registry is full.
    const hasTooManyQueues = queue.isEmpty && queue.globalLimit.perSecond > 0 && this.registry.isFull;
    const isFull = queue.waiting.size >= this.#maxQueue || hasTooManyQueues;
    this.#waiting.add(request);
    if (isFull) {
      // The caller may retry when the queue's first request (0 ahead of it) could be sent with unsplit limits (1).
      const waitMs = queue.earliestSendAt(0, now, 1) - now;
      this.#refuse(request, { kind: 'queue-full', waitMs, isGlobal: false });
      return;
    }
    if (writeKey === undefined) this.#waiting.makeEligible(request, now);
    else this.#waiting.addToWriteOrder(request, writeKey, now);
    this.#granter.grantReady(queue.globalLimit);
    this.#deadlines.watch(request, now);
  }

  #settle(request: QueuedRequest, outcome: Outcome, retryInMs?: number): void {
    if (request.state !== 'in-flight') return;
    const { globalLimit } = request.queue;
    const now = this.#clock.now();
    this.#recordOutcome(request, outcome, now);

    if (retryInMs === undefined) this.#finish(request, now);
    else {
      request.heldUntil = this.holds.find(request.descriptor, now)?.until ?? 0;
      this.#waiting.add(request);
      if (retryInMs > 0) this.#waiting.delay(request, retryInMs);
      else this.#waiting.makeEligible(request, now);
    }

    const scope = outcome.kind === 'answered' ? outcome.penalty?.scope : undefined;
    if (scope === 'ban' || scope === 'global') this.#refuseAllLateRequests(now);
    let hasBanEnded = false;
    if (outcome.kind === 'answered' && scope !== 'ban') hasBanEnded = this.ban.recordDiscordResponse(request.sentAt);
    if (hasBanEnded) this.#granter.grantReadyForAllCredentials();
    else this.#granter.grantReady(globalLimit);
    if (retryInMs !== undefined) this.#deadlines.watch(request, now);
  }

  /** Updates the limits at the end of an attempt. */
  #recordOutcome(request: QueuedRequest, outcome: Outcome, now: number): void {
    const { queue } = request;
    const mayHaveArrived = outcome.kind !== 'unsent';
    queue.addInFlight(-1);
    queue.globalLimit.recordEnded(request, mayHaveArrived, now);
    if (queue.globalLimit.perSecond > 0 && mayHaveArrived) this.factSync.shareGlobalActivity(now);
    if (outcome.kind === 'answered') this.#applyResponse(queue, request.descriptor, outcome, now);
    else if (outcome.kind === 'lost') {
      for (const { bucket } of queue.bindings) bucket.recordMissingQuota(false, now);
    }
    this.factSync.shareBuckets(queue, now);
    this.#waiting.refreshQueuesSharingBuckets(queue);
  }

  #applyResponse(queue: RouteQueue, descriptor: RequestDescriptor, outcome: Answered, now: number): void {
    // After this response, the queue may stop counting in one of its buckets. That bucket's other queues can send more.
    if (queue.bindings.length > 1) this.#waiting.refreshQueuesSharingBuckets(queue);
    const { penalty } = outcome;
    if (penalty?.scope === 'ban') this.ban.recordBanResponse(penalty.waitMs, now);
    else if (penalty?.cause?.isRouteBlock) this.holds.recordRouteBlock(descriptor, penalty, now);
    else applyHeaders(this, queue, descriptor, outcome, now);
  }

  #refuseAllLateRequests(now: number): void {
    for (const queue of this.registry.queues.values()) {
      if (queue.waiting.size > 0) this.#deadlines.refuseLateRequests(queue, now);
    }
  }

  #finish(request: QueuedRequest, now: number): void {
    request.state = 'done';
    this.#waiting.releaseNextWrite(request, now);
    this.registry.release(request.queue, now);
  }

  /** Ends a request if it is waiting, and returns whether it was waiting. */
  #finishIfWaiting(request: QueuedRequest): boolean {
    if (request.state === 'done' || request.state === 'in-flight') return false;
    request.cancelDeadline?.();
    this.#waiting.remove(request);
    this.#finish(request, this.#clock.now());
    return true;
  }

  #cancel(request: QueuedRequest): void {
    const wasWaiting = this.#finishIfWaiting(request);
    if (wasWaiting) this.#granter.grantReady(request.queue.globalLimit);
  }

  #refuse(request: QueuedRequest, refusal: Refusal): void {
    const wasWaiting = this.#finishIfWaiting(request);
    if (!wasWaiting) return;
    const { descriptor, queue } = request;
    const now = this.#clock.now();
    const cause = this.holds.find(descriptor, now)?.cause ?? (queue.blockedUntil > now ? queue.blockCause : undefined);
    request.listener.refused(cause ? { ...refusal, cause } : refusal);
    this.#granter.grantReady(request.queue.globalLimit);
  }

  /** Runs after a fact from another replica was applied. All of `queues` share one bucket and one global limit. */
  #onFactApplied(queues: readonly RouteQueue[]): void {
    this.#scheduleSweep(this.#clock.now());
    for (const queue of queues) this.#waiting.refreshQueue(queue);
    if (queues[0]) this.#granter.grantReady(queues[0].globalLimit);
  }

  #scheduleSweep(now: number): void {
    this.#sweepTimer.set(this.#clock, now + SWEEP_INTERVAL_MS, this.#sweep);
  }

  readonly #sweep = (): void => {
    const now = this.#clock.now();
    this.registry.sweep(now);
    this.holds.sweep(now);
    if (!this.registry.isEmpty) this.#scheduleSweep(now);
  };
}
