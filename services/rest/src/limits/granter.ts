import type { Clock } from '@shardyard/async';
import type { BucketRegistry } from './bucket-registry.ts';
import type { Deadlines } from './deadlines.ts';
import type { FactSync } from './fact-sync.ts';
import type { GlobalGate } from './global-gate.ts';
import type { GlobalLimit } from './global-limit.ts';
import type { RouteChange } from './permits.ts';
import type { QueuedRequest, RouteQueue } from './route-queue.ts';
import type { WaitingRequests } from './waiting-requests.ts';

export interface GranterDeps {
  readonly clock: Clock;
  readonly registry: BucketRegistry;
  readonly gate: GlobalGate;
  readonly waiting: WaitingRequests;
  readonly deadlines: Deadlines;
  readonly factSync: FactSync;
  readonly mayGrant: () => boolean;
}

/** While `mayGrant` returns false, it is asked again after this time. */
const MAY_GRANT_RECHECK_MS = 50;
/**
 * A request can change its route while it waits: the bucket for deleting a message depends on the message's age. Near
 * the change, the proxy cannot know which bucket Discord will use. So the request is not sent within this margin.
 */
const ROUTE_CHANGE_MARGIN = { beforeMs: 750, afterMs: 250 };

/**
 * The part of the scheduler that grants permits, as fast as the rate limits allow. A request is eligible when it waits
 * only for the rate limits. A queue is ready when it has an eligible request and is not known to be closed.
 */
export class Granter {
  readonly #deps: GranterDeps;

  constructor(deps: GranterDeps) {
    this.#deps = deps;
  }

  /** Whether a new request can be granted without entering the queues: no other request waits, and no limit is full. */
  canGrantAtOnce({ descriptor, queue, heldUntil }: QueuedRequest, now: number): boolean {
    const { registry, gate, mayGrant } = this.#deps;
    if (queue.waiting.size > 0 || queue.globalLimit.readyQueues.size > 0) return false;
    if (descriptor.routeChange || descriptor.hasSubLimit || heldUntil > now || registry.isFull) return false;
    registry.replacePlaceholder(queue, now);
    return queue.opensAt(now, gate.splitCount) <= now && gate.opensAt(queue.globalLimit, now) <= now && mayGrant();
  }

  /** Counts the request against its limits, and tells its listener to send it. */
  grant(request: QueuedRequest, now: number): void {
    const { waiting, gate, factSync } = this.#deps;
    const { queue } = request;
    waiting.moveToBack(queue);
    queue.globalLimit.readyQueues.delete(queue);
    waiting.remove(request);
    request.cancelDeadline?.();
    request.state = 'in-flight';
    request.sentAt = now;
    queue.addInFlight(1);
    queue.globalLimit.recordSent(request);
    gate.ban.recordSent(now);
    factSync.shareGrant(queue, now);
    request.listener.granted(request);
  }

  /** Grants every request of one credential that may be sent now, and sets timers for the others. */
  grantReady(globalLimit: GlobalLimit<RouteQueue>): void {
    // A listener may settle or cancel a request inside `granted`, which calls this method again. The loop that is
    // already running sees those changes.
    if (globalLimit.isGranting) return;
    globalLimit.isGranting = true;
    try {
      for (let queue = globalLimit.readyQueues.first; queue; queue = globalLimit.readyQueues.first) {
        const mayContinue = this.#handleFirstRequest(queue);
        if (!mayContinue) return;
      }
      globalLimit.timer.clear();
    } finally {
      globalLimit.isGranting = false;
    }
  }

  grantReadyForAllCredentials(): void {
    for (const globalLimit of this.#deps.registry.globalLimits.values()) this.grantReady(globalLimit);
  }

  /** Grants or postpones the queue's first request. Returns false if all queues of the credential must wait. */
  #handleFirstRequest(queue: RouteQueue): boolean {
    const { clock, registry, gate, waiting, mayGrant } = this.#deps;
    const { globalLimit } = queue;
    const now = clock.now();
    const request = queue.eligible.first as QueuedRequest;
    if (request.heldUntil > now) {
      waiting.delay(request, request.heldUntil - now);
      return true;
    }
    const { routeChange } = request.descriptor;
    if (routeChange && now > routeChange.at - ROUTE_CHANGE_MARGIN.beforeMs) {
      this.#moveToNewRoute(request, routeChange, now);
      return true;
    }
    registry.replacePlaceholder(queue, now);
    const queueOpensAt = queue.opensAt(now, gate.splitCount);
    if (queueOpensAt > now) {
      this.#suspendQueue(queue, queueOpensAt, now);
      return true;
    }
    const gateOpensAt = gate.opensAt(globalLimit, now);
    if (gateOpensAt > now || !mayGrant()) {
      const retryAt = gateOpensAt > now ? gateOpensAt : now + MAY_GRANT_RECHECK_MS;
      globalLimit.timer.set(clock, retryAt, () => this.grantReady(globalLimit));
      return false;
    }
    this.grant(request, now);
    return true;
  }

  #moveToNewRoute(request: QueuedRequest, { at: changesAt, route }: RouteChange, now: number): void {
    const { registry, waiting } = this.#deps;
    waiting.remove(request);
    request.descriptor = { ...request.descriptor, route, routeChange: undefined };
    request.queue = registry.getOrCreateQueue(request.descriptor, now);
    waiting.add(request);
    waiting.delay(request, changesAt + ROUTE_CHANGE_MARGIN.afterMs - now);
  }

  /** Takes the queue out of the ready queues until `opensAt`, or until a response arrives for one of its buckets. */
  #suspendQueue(queue: RouteQueue, opensAt: number, now: number): void {
    const { clock, waiting, deadlines } = this.#deps;
    queue.globalLimit.readyQueues.delete(queue);
    queue.timer.set(clock, opensAt, () => {
      waiting.refreshQueue(queue);
      this.grantReady(queue.globalLimit);
    });
    deadlines.onQueueClosed(queue, opensAt, now);
  }
}
