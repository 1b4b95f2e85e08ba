import type { Clock } from '@shardyard/async';
import { estimateSendTime, findLateRequests, isInTimeEvenIfLast, type SendTimeEstimate } from './estimate-send-time.ts';
import type { GlobalGate } from './global-gate.ts';
import type { Refusal } from './permits.ts';
import type { QueuedRequest, RouteQueue } from './route-queue.ts';

export interface DeadlinesDeps {
  readonly clock: Clock;
  readonly gate: GlobalGate;
  readonly refuse: (request: QueuedRequest, refusal: Refusal) => void;
}

/**
 * Each response moves the time at which a queue opens by a little. Checking all requests of a queue is expensive.
 * So they are checked only when that time has moved by more than this threshold.
 */
const RECHECK_THRESHOLD_MS = 200;

/** Refuses a request as soon as it is known that the request cannot be sent before its deadline. */
export class Deadlines {
  readonly #deps: DeadlinesDeps;

  constructor(deps: DeadlinesDeps) {
    this.#deps = deps;
  }

  /** Call when a request begins to wait. It refuses the request at once, or starts a timer for its deadline. */
  watch(request: QueuedRequest, now: number): void {
    if (request.state === 'done' || request.state === 'in-flight') return;
    const { clock, gate } = this.#deps;
    const latestSendAt = Math.max(now, request.deadline);
    const isBlockedTooLong = gate.blockedUntil(request.queue.globalLimit) > latestSendAt;
    if (isBlockedTooLong || !isInTimeEvenIfLast(request, now, gate.splitCount)) {
      const estimate = estimateSendTime(request, now, gate.splitCount);
      if (isBlockedTooLong || estimate.earliestSendAt > latestSendAt) {
        this.#refuse(request, estimate, now);
        return;
      }
    }
    request.cancelDeadline?.();
    request.cancelDeadline = clock.after(request.deadline - now, () => {
      this.#refuse(request, estimateSendTime(request, clock.now(), gate.splitCount), clock.now());
    });
  }

  /** Call when a queue's buckets accept no request before `opensAt`. */
  onQueueClosed(queue: RouteQueue, opensAt: number, now: number): void {
    if (!Number.isFinite(opensAt) || opensAt <= queue.checkedOpensAt + RECHECK_THRESHOLD_MS) return;
    queue.checkedOpensAt = opensAt;
    this.refuseLateRequests(queue, now);
  }

  refuseLateRequests(queue: RouteQueue, now: number): void {
    const { gate } = this.#deps;
    const late = findLateRequests(queue, gate.blockedUntil(queue.globalLimit), now, gate.splitCount);
    for (const { request, earliestSendAt } of late) this.#refuse(request, { earliestSendAt, isGlobal: false }, now);
  }

  #refuse(request: QueuedRequest, { earliestSendAt, isGlobal }: SendTimeEstimate, now: number): void {
    const { gate, refuse } = this.#deps;
    const blockedUntil = gate.blockedUntil(request.queue.globalLimit);
    const isCausedByGlobalBlock = blockedUntil > now && blockedUntil >= earliestSendAt;
    refuse(request, {
      kind: gate.ban.until > now ? 'banned' : 'wait-too-long',
      waitMs: Math.max(earliestSendAt, blockedUntil) - now,
      isGlobal: isGlobal || isCausedByGlobalBlock,
    });
  }
}
