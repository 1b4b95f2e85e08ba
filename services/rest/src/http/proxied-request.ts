import type { IncomingMessage, ServerResponse } from 'node:http';
import { backoffDelay, type Clock, runInBackground } from '@shardyard/async';
import { hasEnforcedNonce, isIdempotent } from '@shardyard/protocol';
import type { Logger } from '@shardyard/service';
import type { Credential } from '../discord/credentials.ts';
import { describeRequest } from '../discord/describe-request.ts';
import { type DiscordResponse, parseResponse } from '../discord/parse-response.ts';
import { type JsonFields, parsePayload } from '../discord/payload.ts';
import type { Route } from '../discord/route.ts';
import type { Upstream, UpstreamFailure, UpstreamListener, UpstreamRequest } from '../discord/upstream.ts';
import type { BanCheck } from '../guards/ban-check.ts';
import type { InvalidBudget } from '../guards/invalid-budget.ts';
import type { InvalidCredentials } from '../guards/invalid-credentials.ts';
import type { Cause } from '../limits/cause.ts';
import {
  type Answered,
  LOST,
  type Outcome,
  type Permit,
  type PermitListener,
  type PermitSource,
  type Refusal,
  type RequestDescriptor,
  UNSENT,
} from '../limits/permits.ts';
import type { RouteMetrics } from '../rest-metrics.ts';
import type { CallerLimits } from './callers-without-token.ts';
import { headersForCaller, headersForDiscord, ownHeaders } from './forwarded-headers.ts';
import {
  allowanceError,
  DRAINING,
  failureError,
  INTERNAL,
  INVALID_CREDENTIAL_ERRORS,
  invalidBudgetError,
  type ProxyError,
  refusalError,
  STOPPED_IN_FLIGHT,
  sendError,
} from './proxy-error.ts';
import type { ProxyHeaders } from './proxy-headers.ts';
import type { BodyListener } from './read-body.ts';

export interface ProxiedRequestDeps {
  readonly clock: Clock;
  readonly log: Logger;
  readonly permits: PermitSource;
  readonly upstream: Upstream;
  readonly banCheck: BanCheck;
  readonly budget: InvalidBudget;
  readonly invalidCredentials: InvalidCredentials;
}

/** What is known about a request before its body has been read. */
export interface AdmittedRequest {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** What is appended to DISCORD_API_URL. */
  readonly upstreamPath: string;
  readonly route: Route;
  readonly credential: Credential;
  readonly proxyHeaders: ProxyHeaders;
  readonly metrics: RouteMetrics;
  /** Set only for a caller that was admitted without a token. */
  readonly ownLimits: CallerLimits | undefined;
}

/** What is known once the body has been read. Every attempt uses the same values. */
interface PreparedRequest {
  readonly descriptor: RequestDescriptor;
  readonly upstreamRequest: UpstreamRequest;
  readonly deadline: number;
}

const MAX_RATE_LIMITED_ATTEMPTS = 10;
/** How often a request is retried after a 5xx or a connection error. */
const MAX_FAILURE_RETRIES = 3;
const FAILURE_BACKOFF = { firstMs: 200, maxMs: 2_000 };
/** A request that `InvalidBudget.tryStart` or a running `BanCheck` stops asks for a permit again after this time. */
const RECHECK_MS = 50;
/** A response body below this size is written to the caller as a string. */
const SMALL_BODY_BYTES = 8_192;
const CREATE_MESSAGE = 'POST /channels/:id/messages';

/** 501 (Not Implemented) and 505 (HTTP Version Not Supported) would be the same on a retry. */
const isTemporaryServerError = (status: number): boolean => status >= 500 && status !== 501 && status !== 505;

/**
 * One request on its way through the proxy. The usual order of its methods is `onBody`, `granted`, `onResponse` and
 * `onCallerClosed`. For a retry, it goes back to waiting for a permit.
 *
 * The guards are `InvalidBudget` and `InvalidCredentials`. They refuse requests that would count toward a ban.
 * `onFinished` runs once, when neither the caller nor Discord has anything more to do with the request.
 */
export class ProxiedRequest implements BodyListener, PermitListener, UpstreamListener {
  reservedBytes = 0;
  readonly #deps: ProxiedRequestDeps;
  readonly #admitted: AdmittedRequest;
  readonly #onFinished: (request: ProxiedRequest) => void;
  #stage: 'reading-body' | 'waiting' | 'in-flight' | 'done' = 'reading-body';
  #stageStartedAt = 0;
  /** True once nothing more may be written to the caller. */
  #isCallerClosed = false;
  #prepared: PreparedRequest | undefined;
  #permit: Permit | undefined;
  #rateLimitCount = 0;
  /** What the latest 429 for this request said. */
  #cause: Cause | undefined;
  #failureCount = 0;

  constructor(deps: ProxiedRequestDeps, admitted: AdmittedRequest, onFinished: (request: ProxiedRequest) => void) {
    this.#deps = deps;
    this.#admitted = admitted;
    this.#onFinished = onFinished;
  }

  get isWaiting(): boolean {
    return this.#stage === 'waiting';
  }

  onBody(body: Buffer | undefined): void {
    if (this.#stage !== 'reading-body') return;
    const { clock, permits } = this.#deps;
    const { request, upstreamPath, route, credential, proxyHeaders, ownLimits } = this.#admitted;
    const { maxWaitMs } = proxyHeaders;
    const priority = Math.min(proxyHeaders.priority, ownLimits?.maxPriority ?? proxyHeaders.priority);
    const method = request.method ?? 'GET';
    const now = clock.now();
    const headers = headersForDiscord(request, credential.authorization);
    const readPayload = (): JsonFields => this.#parsePayload(body);
    const descriptor = describeRequest({ method, route, credential, priority, readPayload }, now);
    this.#prepared = {
      descriptor,
      upstreamRequest: { method, path: upstreamPath, headers, body },
      deadline: now + maxWaitMs,
    };
    const guardError = this.#checkGuards(descriptor);
    if (guardError) {
      this.fail(guardError);
      return;
    }
    this.#stage = 'waiting';
    this.#stageStartedAt = now;
    this.#permit = permits.request(descriptor, maxWaitMs, this);
  }

  granted(permit: Permit): void {
    const { clock, banCheck, budget, upstream } = this.#deps;
    const { descriptor, upstreamRequest, deadline } = this.#prepared as PreparedRequest;
    const now = clock.now();
    this.#permit = permit;
    // The guards are checked again, because other responses may have changed them while this request waited.
    const guardError = this.#checkGuards(descriptor);
    if (guardError) {
      this.fail(guardError);
    } else if (banCheck.isRunning) {
      permit.settle(UNSENT, RECHECK_MS);
    } else if (budget.tryStart()) {
      this.#stage = 'in-flight';
      this.#admitted.ownLimits?.allowance.recordStart();
      this.#admitted.metrics.queueWait.observe(now - this.#stageStartedAt);
      this.#stageStartedAt = now;
      upstream.send(upstreamRequest, this);
    } else if (now + RECHECK_MS < deadline) {
      permit.settle(UNSENT, RECHECK_MS);
    } else {
      this.fail(invalidBudgetError(RECHECK_MS));
    }
  }

  refused(refusal: Refusal): void {
    this.fail(refusalError({ ...refusal, cause: refusal.cause ?? this.#cause }));
  }

  onResponse(discordResponse: DiscordResponse): void {
    const { clock, banCheck, invalidCredentials, log } = this.#deps;
    const { credential, route, upstreamPath } = this.#admitted;
    const { status } = discordResponse;
    const { outcome, errorCode } = parseResponse(discordResponse, clock.now());
    if (status === 401 || status === 404) {
      const isBotTokenNewlyInvalid = invalidCredentials.recordResponse(credential, route, status, errorCode);
      if (isBotTokenNewlyInvalid) {
        log.error({ bot: credential.label }, "Discord refuses this bot's token. Reset it in the developer portal.");
      }
    }
    if (outcome.penalty?.scope !== 'ban') {
      this.#retryOrRespond(discordResponse, outcome);
      return;
    }
    const { descriptor } = this.#prepared as PreparedRequest;
    const headers = ownHeaders(credential.authorization);
    const blocked = { descriptor, route, upstreamPath, headers, sentAt: this.#stageStartedAt };
    const judging = banCheck.judge(blocked, outcome.penalty);
    runInBackground(judging.then((penalty) => this.#retryOrRespond(discordResponse, { ...outcome, penalty })));
  }

  #retryOrRespond(discordResponse: DiscordResponse, outcome: Answered): void {
    let retryInMs: number | undefined;
    this.#cause = outcome.penalty?.cause;
    if (outcome.penalty) {
      this.#admitted.metrics.recordRateLimit(outcome.penalty);
      this.#rateLimitCount++;
      // No delay is needed here, because the scheduler holds the request back for as long as the 429 asks.
      if (this.#rateLimitCount < MAX_RATE_LIMITED_ATTEMPTS) retryInMs = 0;
    } else if (isTemporaryServerError(outcome.status) && this.#isSafeToRepeat()) {
      retryInMs = this.#countFailureAndGetDelay();
    }
    const willRetry = this.#endAttempt(outcome, retryInMs);
    if (!willRetry) this.#respond(discordResponse, outcome.hash);
  }

  onFailure(failure: UpstreamFailure): void {
    const { kind, mayHaveArrived } = failure;
    const mayRetry = kind === 'upstream-failed' && (!mayHaveArrived || this.#isSafeToRepeat());
    const retryInMs = mayRetry ? this.#countFailureAndGetDelay() : undefined;
    const willRetry = this.#endAttempt(mayHaveArrived ? LOST : UNSENT, retryInMs);
    if (!willRetry) this.fail(failureError(failure));
  }

  /** Responds with one of the proxy's own errors. If the request waits for a permit, the wait is cancelled. */
  fail(error: ProxyError): void {
    if (this.#stage === 'done') return;
    if (!this.#isCallerClosed) sendError(this.#admitted.response, error);
    this.#admitted.metrics.recordError(error);
    this.#finish();
  }

  /**
   * Call when the response has been delivered or the caller has disconnected. A request in flight is not aborted,
   * because the scheduler needs the rate-limit headers of its response.
   */
  onCallerClosed(): void {
    if (this.#isCallerClosed) return;
    this.#isCallerClosed = true;
    if (this.#stage === 'done') this.#onFinished(this);
    else if (this.#stage !== 'in-flight') {
      this.#admitted.metrics.recordDisconnect();
      this.#finish();
    }
  }

  /** Responds with an error because the proxy is stopping. */
  abandon({ includeInFlight }: { includeInFlight: boolean }): void {
    // `DRAINING` tells the caller to send the request again. That is right even if an earlier attempt reached Discord,
    // because a request waits for a retry only if it is safe to repeat.
    if (this.#stage !== 'in-flight') this.fail(DRAINING);
    else if (includeInFlight && !this.#isCallerClosed) {
      sendError(this.#admitted.response, STOPPED_IN_FLIGHT);
      this.#isCallerClosed = true;
    }
  }

  #respond({ status, headers, body }: DiscordResponse, hash: string | undefined): void {
    const { response, metrics } = this.#admitted;
    try {
      // Node writes a string body together with the headers, in one piece. Latin-1 keeps every byte unchanged.
      const content = body.length < SMALL_BODY_BYTES ? body.toString('latin1') : body;
      if (!this.#isCallerClosed) response.writeHead(status, headersForCaller(headers)).end(content, 'latin1');
      metrics.recordResponse(status, hash);
      this.#finish();
    } catch (error) {
      this.#deps.log.error({ err: error }, "Discord's response could not be forwarded to the caller.");
      this.fail(INTERNAL);
    }
  }

  /** Records the outcome of an attempt, and returns whether another attempt follows. */
  #endAttempt(outcome: Outcome, retryInMs: number | undefined): boolean {
    const { clock, budget } = this.#deps;
    const { descriptor } = this.#prepared as PreparedRequest;
    const permit = this.#permit;
    const now = clock.now();
    const willRetry = retryInMs !== undefined && !this.#isCallerClosed;
    this.#admitted.metrics.upstreamTime.observe(now - this.#stageStartedAt);
    this.#stageStartedAt = now;
    budget.recordOutcome(descriptor, outcome);
    this.#admitted.ownLimits?.allowance.recordOutcome(outcome);
    if (willRetry) this.#stage = 'waiting';
    permit?.settle(outcome, willRetry ? retryInMs : undefined);
    return willRetry;
  }

  #finish(): void {
    const wasWaiting = this.#stage === 'waiting';
    this.#stage = 'done';
    if (this.#isCallerClosed) this.#onFinished(this);
    if (wasWaiting) this.#permit?.cancel();
  }

  /** Returns an error if sending the request would probably count toward a Cloudflare ban. */
  #checkGuards(descriptor: RequestDescriptor): ProxyError | undefined {
    const { invalidCredentials, budget } = this.#deps;
    const invalidReason = invalidCredentials.check(this.#admitted.credential, this.#admitted.route);
    if (invalidReason) return INVALID_CREDENTIAL_ERRORS[invalidReason];
    const allowanceWaitMs = this.#admitted.ownLimits?.allowance.waitMs;
    if (allowanceWaitMs !== undefined) return allowanceError(allowanceWaitMs);
    return budget.shouldShed(descriptor) ? invalidBudgetError(budget.msUntilCountFalls) : undefined;
  }

  #parsePayload(body: Buffer | undefined): JsonFields {
    return parsePayload(body, this.#admitted.request.headers['content-type']);
  }

  #isSafeToRepeat(): boolean {
    const { request, route } = this.#admitted;
    if (route.key !== CREATE_MESSAGE) return isIdempotent(request.method ?? '');
    // If a message has a nonce (a unique value) and `enforce_nonce`, Discord does not create it a second time.
    return hasEnforcedNonce(this.#parsePayload(this.#prepared?.upstreamRequest.body));
  }

  /** Returns the delay before the retry, or undefined if no retry is left or the retry would miss the deadline. */
  #countFailureAndGetDelay(): number | undefined {
    const delayMs = backoffDelay(this.#failureCount, FAILURE_BACKOFF);
    this.#failureCount++;
    const isInTime = this.#deps.clock.now() + delayMs < (this.#prepared?.deadline ?? 0);
    return this.#failureCount <= MAX_FAILURE_RETRIES && isInTime ? delayMs : undefined;
  }
}
