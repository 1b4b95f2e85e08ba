import type { Clock } from '@shardyard/async';
import type { Outcome, Permit, PermitListener, PermitSource, Refusal, RequestDescriptor } from '../limits/permits.ts';

/** A change of source waits up to this long for the requests in flight, so that writes reach Discord in order. */
const MAX_IN_FLIGHT_WAIT_MS = 2_000;
/** A source refuses a request at its deadline. If that has not happened this much later, the source is assumed dead. */
const SOURCE_GRACE_MS = 500;
const NO_DECISION_IN_TIME: Refusal = { kind: 'wait-too-long', waitMs: 1_000, isGlobal: false };

/** A request in the router. It is the `Permit` for the original listener, and the `PermitListener` for the source. */
interface RoutedRequest extends Permit, PermitListener {
  readonly descriptor: RequestDescriptor;
  readonly listener: PermitListener;
  readonly deadline: number;
  /** The source that has the request at the moment. */
  source: PermitSource | undefined;
  sourcePermit: Permit | undefined;
  isInFlight: boolean;
}

/**
 * Passes this replica's requests to the current source of permits: the local scheduler, or the leader through a
 * `Follower`. When the source changes, it moves the waiting requests to the new source in their original order.
 */
export class PermitRouter implements PermitSource {
  readonly #clock: Clock;
  /** Oldest first. */
  readonly #requests = new Set<RoutedRequest>();
  /** The source that `setSource` asked for. */
  #desiredSource: PermitSource | undefined;
  /** The same as `#desiredSource`, except that it is undefined while a change waits for requests in flight. */
  #activeSource: PermitSource | undefined;
  #changeStartedAt = 0;
  #inFlight = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  request(descriptor: RequestDescriptor, maxWaitMs: number, listener: PermitListener): Permit {
    const request: RoutedRequest = {
      descriptor,
      listener,
      deadline: this.#clock.now() + maxWaitMs,
      source: undefined,
      sourcePermit: undefined,
      isInFlight: false,
      granted: (permit) => {
        request.sourcePermit = permit;
        // Withdrawing one request from an old source can make that source grant another request. The granted request
        // must also move to the new source.
        if (request.source !== this.#activeSource) {
          this.#withdraw(request);
          return;
        }
        request.isInFlight = true;
        this.#inFlight++;
        listener.granted(request);
      },
      refused: (refusal) => {
        const wasOpen = this.#requests.delete(request);
        if (wasOpen) listener.refused(refusal);
      },
      settle: (outcome, retryInMs) => this.#settle(request, outcome, retryInMs),
      cancel: () => {
        const wasOpen = this.#requests.delete(request);
        if (!wasOpen) return;
        if (request.isInFlight) this.#inFlight--;
        this.#withdraw(request);
      },
    };
    this.#requests.add(request);
    this.#submit(request, maxWaitMs);
    return request;
  }

  /** While there is no source, requests wait in the router. */
  setSource(source: PermitSource | undefined): void {
    if (source !== this.#desiredSource) {
      this.#desiredSource = source;
      this.#deactivateSource();
    }
    this.#tryActivateSource();
  }

  /** Refuses requests that have waited too long for a source or its decision. Call it several times a second. */
  refuseOverdueRequests(): void {
    const now = this.#clock.now();
    for (const request of this.#requests) {
      const graceMs = request.source ? SOURCE_GRACE_MS : 0;
      if (request.isInFlight || now <= request.deadline + graceMs) continue;
      request.cancel();
      request.listener.refused(NO_DECISION_IN_TIME);
    }
  }

  #submit(request: RoutedRequest, maxWaitMs: number): void {
    const source = this.#activeSource;
    if (!source) return;
    request.source = source;
    const permit = source.request(request.descriptor, maxWaitMs, request);
    // The request may have been granted and withdrawn again before `source.request` returned.
    if (request.source === source) request.sourcePermit = permit;
  }

  /** Takes the request back from its source. */
  #withdraw(request: RoutedRequest): void {
    const { sourcePermit } = request;
    request.source = undefined;
    request.sourcePermit = undefined;
    sourcePermit?.cancel();
  }

  #deactivateSource(): void {
    if (this.#activeSource) this.#changeStartedAt = this.#clock.now();
    this.#activeSource = undefined;
    // The newest request is withdrawn first. Otherwise, withdrawing a write would grant the next write to its resource.
    for (const request of [...this.#requests].reverse()) if (!request.isInFlight) this.#withdraw(request);
  }

  #tryActivateSource(): void {
    if (this.#activeSource || !this.#desiredSource) return;
    const now = this.#clock.now();
    if (this.#inFlight > 0 && now < this.#changeStartedAt + MAX_IN_FLIGHT_WAIT_MS) return;
    this.#activeSource = this.#desiredSource;
    for (const request of this.#requests) {
      if (!request.source) this.#submit(request, Math.max(0, request.deadline - now));
    }
  }

  #settle(request: RoutedRequest, outcome: Outcome, retryInMs: number | undefined): void {
    const { sourcePermit, source } = request;
    if (!request.isInFlight || !this.#requests.has(request)) return;
    request.isInFlight = false;
    this.#inFlight--;
    if (retryInMs === undefined) this.#requests.delete(request);
    if (source === this.#activeSource) {
      sourcePermit?.settle(outcome, retryInMs);
      return;
    }
    // The source changed while the request was in flight. The old source gets the outcome, and the new one any retry.
    request.source = undefined;
    request.sourcePermit = undefined;
    sourcePermit?.settle(outcome);
    if (retryInMs !== undefined) this.#submit(request, Math.max(0, request.deadline - this.#clock.now()));
    this.#tryActivateSource();
  }
}
