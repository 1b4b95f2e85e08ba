// Estimates when waiting requests can be sent, so that `Deadlines` can refuse the late ones early.
// `splitCount` is the number of replicas that split the limits because they cannot reach each other. It is normally 1.
import type { QueuedRequest, RouteQueue } from './route-queue.ts';

export interface SendTimeEstimate {
  /** The request cannot be sent before this time. It may be sent later. */
  readonly earliestSendAt: number;
  /** Whether the global limit, and not a bucket, causes the wait. */
  readonly isGlobal: boolean;
}

export interface LateRequest {
  readonly request: QueuedRequest;
  readonly earliestSendAt: number;
}

function countAheadInQueue(request: QueuedRequest, now: number): number {
  let count = 0;
  for (const { priority, arrivalOrder, heldUntil } of request.queue.waiting) {
    // A request passes those that are held for longer than it is.
    if (heldUntil > Math.max(now, request.heldUntil)) continue;
    if (priority > request.priority || (priority === request.priority && arrivalOrder < request.arrivalOrder)) count++;
  }
  return count;
}

/**
 * Counts the requests that use the global limit before this request. Queues take turns. So each other queue sends up to
 * one request for each turn that this request's queue needs.
 */
function countAheadInAllQueues(request: QueuedRequest, aheadInQueue: number): number {
  const turnsNeeded = aheadInQueue + 1;
  let count = aheadInQueue;
  for (const queue of request.queue.globalLimit.readyQueues.items()) {
    const priority = queue.eligible.first?.priority ?? Number.NEGATIVE_INFINITY;
    if (queue === request.queue || priority < request.priority) continue;
    count += Math.min(queue.eligible.size, turnsNeeded);
  }
  return count;
}

export function estimateSendTime(request: QueuedRequest, now: number, splitCount: number): SendTimeEstimate {
  const { queue } = request;
  const ahead = countAheadInQueue(request, now);
  const byBuckets = Math.max(request.heldUntil, queue.earliestSendAt(ahead, now, splitCount));
  const byGlobalLimit = queue.globalLimit.earliestSendAt(countAheadInAllQueues(request, ahead), now, splitCount);
  return { earliestSendAt: Math.max(byBuckets, byGlobalLimit), isGlobal: byGlobalLimit > byBuckets };
}

/**
 * Whether the request would meet its deadline even if it were sent after all other waiting requests. This check is
 * cheap, and it makes `estimateSendTime` unnecessary for most requests.
 */
export function isInTimeEvenIfLast(request: QueuedRequest, now: number, splitCount: number): boolean {
  const { queue, deadline, heldUntil } = request;
  const othersInQueue = queue.waiting.size - 1;
  const othersInAllQueues = queue.globalLimit.waitingCount - 1;
  return (
    heldUntil <= deadline &&
    queue.earliestSendAt(othersInQueue, now, splitCount) <= deadline &&
    queue.globalLimit.earliestSendAt(othersInAllQueues, now, splitCount) <= deadline
  );
}

/** Finds the waiting requests of a queue that cannot be sent before their deadlines. */
export function findLateRequests(queue: RouteQueue, notBefore: number, now: number, splitCount: number): LateRequest[] {
  const late: LateRequest[] = [];
  const inOrder = [...queue.waiting].sort((a, b) => b.priority - a.priority || a.arrivalOrder - b.arrivalOrder);
  let ahead = 0;
  for (const request of inOrder) {
    const earliestSendAt = Math.max(notBefore, request.heldUntil, queue.earliestSendAt(ahead, now, splitCount));
    // A request that is late or held does not delay those behind it.
    if (earliestSendAt > now && earliestSendAt > request.deadline) late.push({ request, earliestSendAt });
    else if (request.heldUntil <= now) ahead++;
  }
  return late;
}
