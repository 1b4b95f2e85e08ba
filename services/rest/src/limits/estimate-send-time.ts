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

function countAheadInQueue(request: QueuedRequest): number {
  let count = 0;
  for (const { priority, arrivalOrder } of request.queue.waiting) {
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
  const ahead = countAheadInQueue(request);
  const byBuckets = queue.earliestSendAt(ahead, now, splitCount);
  const byGlobalLimit = queue.globalLimit.earliestSendAt(countAheadInAllQueues(request, ahead), now, splitCount);
  return { earliestSendAt: Math.max(byBuckets, byGlobalLimit), isGlobal: byGlobalLimit > byBuckets };
}

/**
 * Whether the request would meet its deadline even if it were sent after all other waiting requests. This check is
 * cheap, and it makes `estimateSendTime` unnecessary for most requests.
 */
export function isInTimeEvenIfLast({ queue, deadline }: QueuedRequest, now: number, splitCount: number): boolean {
  const othersInQueue = queue.waiting.size - 1;
  const othersInAllQueues = queue.globalLimit.waitingCount - 1;
  return (
    queue.earliestSendAt(othersInQueue, now, splitCount) <= deadline &&
    queue.globalLimit.earliestSendAt(othersInAllQueues, now, splitCount) <= deadline
  );
}

/** Finds the waiting requests of a queue that cannot be sent before their deadlines. */
export function findLateRequests(queue: RouteQueue, notBefore: number, now: number, splitCount: number): LateRequest[] {
  const late: LateRequest[] = [];
  const inOrder = [...queue.waiting].sort((a, b) => b.priority - a.priority || a.arrivalOrder - b.arrivalOrder);
  for (const [index, request] of inOrder.entries()) {
    // The late requests before this one will be refused, so they do not delay it.
    const earliestSendAt = Math.max(notBefore, queue.earliestSendAt(index - late.length, now, splitCount));
    if (earliestSendAt > now && earliestSendAt > request.deadline) late.push({ request, earliestSendAt });
  }
  return late;
}
