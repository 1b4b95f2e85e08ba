import type { Clock } from '@shardyard/async';
import type { QueuedRequest, RouteQueue } from './route-queue.ts';
import type { WriteOrder } from './write-order.ts';

export interface WaitingRequestsDeps {
  readonly clock: Clock;
  readonly writeOrder: WriteOrder;
  /** Runs when the delay of a request in this queue has ended. */
  readonly onDelayEnded: (queue: RouteQueue) => void;
}

/**
 * Moves the scheduler's requests between the three waiting states. A request waits for an earlier write to its resource
 * (`behind-write`), for a timer (`delayed`), or only for the rate limits (`eligible`).
 *
 * This class lists the queues that have an eligible request in their global limit's `readyQueues`. `Granter` takes the
 * next request from there. This class grants nothing itself.
 */
export class WaitingRequests {
  readonly #deps: WaitingRequestsDeps;
  #nextRoundRobinOrder = 0;

  constructor(deps: WaitingRequestsDeps) {
    this.#deps = deps;
  }

  /** Counts the request as waiting. Afterwards, call `addToWriteOrder`, `makeEligible` or `delay` to set its state. */
  add(request: QueuedRequest): void {
    const { queue } = request;
    if (queue.isEmpty) this.moveToBack(queue);
    queue.waiting.add(request);
    queue.globalLimit.waitingCount++;
  }

  remove(request: QueuedRequest): void {
    const { queue } = request;
    request.cancelDelay?.();
    if (queue.waiting.delete(request)) queue.globalLimit.waitingCount--;
    if (queue.eligible.delete(request)) this.refreshQueue(queue);
  }

  /** Makes a write wait for the earlier writes with the same key. If there are none, it becomes eligible. */
  addToWriteOrder(request: QueuedRequest, writeKey: string, now: number): void {
    request.state = 'behind-write';
    const first = this.#deps.writeOrder.append(request, writeKey);
    if (first === request) this.makeEligible(request, now);
    // The new write may have raised the priority of the first one, which must then be sorted again.
    else if (first.state === 'eligible') this.#addToEligible(first);
  }

  /** Takes a finished request out of the write order, so that the next write to its resource becomes eligible. */
  releaseNextWrite(request: QueuedRequest, now: number): void {
    const nextWrite = this.#deps.writeOrder.remove(request);
    this.makeEligible(nextWrite, now);
  }

  /**
   * Call for a request that waits for no earlier write.
   *
   * A sub-limit is an extra limit on some writes, such as renaming a channel. It can block a write for minutes. Such a
   * write moves to a separate list in `WriteOrder`, so that the next write to its resource can become eligible.
   */
  makeEligible(first: QueuedRequest | undefined, now: number): void {
    const { writeOrder } = this.#deps;
    let request = first;
    while (request) {
      const { descriptor, queue } = request;
      if (!descriptor.hasSubLimit) {
        this.#addToEligible(request);
        return;
      }
      const subLimitKey = `${descriptor.credentialKey} ${descriptor.resource} sub-limit`;
      const mustMove = request.writeKey !== subLimitKey && (queue.blockedUntil > now || writeOrder.has(subLimitKey));
      if (!mustMove) {
        this.#addToEligible(request);
        return;
      }
      const next = writeOrder.remove(request);
      this.addToWriteOrder(request, subLimitKey, now);
      request = next;
    }
  }

  /** Makes the request eligible after a delay. Later writes to its resource keep waiting for it. */
  delay(request: QueuedRequest, delayMs: number): void {
    const { clock, onDelayEnded } = this.#deps;
    if (request.queue.eligible.delete(request)) this.refreshQueue(request.queue);
    request.state = 'delayed';
    request.cancelDelay = clock.after(delayMs, () => {
      this.makeEligible(request, clock.now());
      onDelayEnded(request.queue);
    });
  }

  /** Sets when the request's hold ends. If that is sooner than before, the request stops waiting for the old end. */
  setHeldUntil(request: QueuedRequest, heldUntil: number, now: number): void {
    const isShortened = request.heldUntil > Math.max(now, heldUntil);
    request.heldUntil = heldUntil;
    if (!isShortened || request.state !== 'delayed') return;
    request.cancelDelay?.();
    this.makeEligible(request, now);
  }

  /** Puts the queue behind all other queues of the same priority. This takes effect at the next `refreshQueue`. */
  moveToBack(queue: RouteQueue): void {
    queue.roundRobinOrder = this.#nextRoundRobinOrder++;
  }

  /** Lists the queue as ready if it has an eligible request, and removes it from the ready queues if it has none. */
  refreshQueue(queue: RouteQueue): void {
    const first = queue.eligible.first;
    if (first) queue.globalLimit.readyQueues.add(queue, first.priority, queue.roundRobinOrder);
    else {
      queue.globalLimit.readyQueues.delete(queue);
      queue.timer.clear();
    }
  }

  /** Refreshes this queue and every queue that shares a bucket with it. */
  refreshQueuesSharingBuckets(queue: RouteQueue): void {
    for (const { bucket } of queue.bindings) for (const other of bucket.queues) this.refreshQueue(other);
  }

  #addToEligible(request: QueuedRequest): void {
    request.state = 'eligible';
    request.queue.eligible.add(request, request.priority, request.arrivalOrder);
    this.refreshQueue(request.queue);
  }
}
