import type { IncomingMessage, ServerResponse } from 'node:http';
import { backoffDelay, type Clock } from '@shardyard/async';
import { hasEnforcedNonce, isIdempotent } from '@shardyard/protocol';
import type { Logger } from '@shardyard/service';
import { type Reply, readReply } from '../discord/answer.ts';
import { type Credential, claimOf } from '../discord/call.ts';
import { type Fields, readPayload } from '../discord/payload.ts';
import type { Route } from '../discord/route.ts';
import type { Failure, Outbound, Receiver, Upstream } from '../discord/upstream.ts';
import type { Graveyard } from '../guards/graveyard.ts';
import type { InvalidBudget } from '../guards/invalid-budget.ts';
import {
  type Applicant,
  type Claim,
  LOST,
  type Outcome,
  type Permit,
  type Permits,
  type Refusal,
  UNSENT,
} from '../limits/permits.ts';
import type { RouteMeter } from '../meters.ts';
import type { BodyReceiver } from './body.ts';
import { headersForCaller, headersForDiscord, type Wishes } from './headers.ts';
import {
  CUT_OFF,
  DEATHS,
  failureError,
  INTERNAL,
  type OwnError,
  refusalError,
  STOPPING,
  sendError,
  shed,
} from './own-errors.ts';

export interface Machinery {
  readonly clock: Clock;
  readonly log: Logger;
  readonly permits: Permits;
  readonly upstream: Upstream;
  readonly budget: InvalidBudget;
  readonly graveyard: Graveyard;
}

export interface Intake {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** What follows DISCORD_API_URL. */
  readonly path: string;
  readonly route: Route;
  readonly credential: Credential;
  readonly wishes: Wishes;
  readonly meter: RouteMeter;
}

interface Call {
  readonly claim: Claim;
  readonly outbound: Outbound;
  readonly deadline: number;
}

const MAX_RATE_LIMITS = 10;
const MAX_FAULTS = 3;
const FAULT_BACKOFF = { firstMs: 200, maxMs: 2_000 };
const BUDGET_RECHECK_MS = 50;
const SMALL_BODY_BYTES = 8_192;

const isPassingFault = (status: number): boolean => status >= 500 && status !== 501 && status !== 505;

/** One request, from its body to its answer. `onOver` runs once both the caller and Discord are done with it. */
export class Exchange implements BodyReceiver, Applicant, Receiver {
  bytesTaken = 0;
  readonly #machinery: Machinery;
  readonly #intake: Intake;
  readonly #onOver: (exchange: Exchange) => void;
  #stage: 'reading' | 'waiting' | 'flying' | 'answered' = 'reading';
  #isCallerGone = false;
  #call: Call | undefined;
  #permit: Permit | undefined;
  /** When the present stage began. */
  #since = 0;
  #rateLimits = 0;
  #faults = 0;

  constructor(machinery: Machinery, intake: Intake, onOver: (exchange: Exchange) => void) {
    this.#machinery = machinery;
    this.#intake = intake;
    this.#onOver = onOver;
  }

  get isWaiting(): boolean {
    return this.#stage === 'waiting';
  }

  received(body: Buffer | undefined): void {
    if (this.#stage !== 'reading') return;
    const { clock, permits } = this.#machinery;
    const { request, path, route, credential, wishes } = this.#intake;
    const method = request.method ?? 'GET';
    const now = clock.now();
    const outbound = { method, path, headers: headersForDiscord(request, credential.authorization), body };
    const payload = (): Fields => this.#payload(body);
    const claim = claimOf({ method, route, credential, priority: wishes.priority, payload }, now);
    this.#call = { claim, outbound, deadline: now + wishes.maxWaitMs };
    const objection = this.#objection(claim);
    if (objection) {
      this.fail(objection);
      return;
    }
    this.#stage = 'waiting';
    this.#since = now;
    this.#permit = permits.request(claim, wishes.maxWaitMs, this);
  }

  granted(permit: Permit): void {
    const { clock, budget, upstream } = this.#machinery;
    const { claim, outbound, deadline } = this.#call as Call;
    const now = clock.now();
    this.#permit = permit;
    // What was learnt while it waited may have doomed it.
    const objection = this.#objection(claim);
    if (objection) this.fail(objection);
    else if (budget.tryStart()) {
      this.#stage = 'flying';
      this.#intake.meter.queueWait.observe(now - this.#since);
      this.#since = now;
      upstream.send(outbound, this);
    } else if (now + BUDGET_RECHECK_MS < deadline) permit.settle(UNSENT, BUDGET_RECHECK_MS);
    else this.fail(shed(BUDGET_RECHECK_MS));
  }

  refused(refusal: Refusal): void {
    this.fail(refusalError(refusal));
  }

  replied(reply: Reply): void {
    const { clock, graveyard, log } = this.#machinery;
    const { credential, route, meter, response } = this.#intake;
    const { status, body } = reply;
    const { outcome, code } = readReply(reply, clock.now());
    if ((status === 401 || status === 404) && graveyard.hear(credential, route, status, code)) {
      log.error({ bot: credential.label }, "Discord refuses this bot's token. Reset it in the developer portal.");
    }
    let retryInMs: number | undefined;
    if (outcome.penalty) {
      meter.rateLimited(outcome.penalty);
      if (++this.#rateLimits < MAX_RATE_LIMITS) retryInMs = 0;
    } else if (isPassingFault(status) && this.#isRepeatable()) retryInMs = this.#backoff();
    if (this.#land(outcome, retryInMs)) return;
    try {
      // As text, a small body leaves in one piece with the headers.
      const content = body.length < SMALL_BODY_BYTES ? body.toString('latin1') : body;
      if (!this.#isCallerGone) response.writeHead(status, headersForCaller(reply.headers)).end(content, 'latin1');
      meter.answered(status, outcome.hash);
      this.#end();
    } catch (error) {
      log.error({ err: error }, "Discord's answer could not be passed on.");
      this.fail(INTERNAL);
    }
  }

  failed(failure: Failure): void {
    const { kind, mayHaveArrived } = failure;
    const mayRepeat = kind === 'upstream-failed' && (!mayHaveArrived || this.#isRepeatable());
    if (this.#land(mayHaveArrived ? LOST : UNSENT, mayRepeat ? this.#backoff() : undefined)) return;
    this.fail(failureError(failure));
  }

  /** Answers for the proxy itself, and withdraws the request if it waits. */
  fail(error: OwnError): void {
    if (this.#stage === 'answered') return;
    if (!this.#isCallerGone) sendError(this.#intake.response, error);
    this.#intake.meter.failed(error);
    this.#end();
  }

  /** The answer has been delivered, or the caller has hung up. A request in flight goes on, for its headers. */
  closed(): void {
    if (this.#isCallerGone) return;
    this.#isCallerGone = true;
    if (this.#stage === 'answered') this.#onOver(this);
    else if (this.#stage !== 'flying') {
      this.#intake.meter.hungUp();
      this.#end();
    }
  }

  /** Gives the request back to its caller because the proxy stops. One in flight is left alone until `isFinal`. */
  abandon(isFinal: boolean): void {
    // An earlier try may have reached Discord, but then a repeat is safe or the request would not be waiting.
    if (this.#stage !== 'flying') this.fail(STOPPING);
    else if (isFinal && !this.#isCallerGone) {
      sendError(this.#intake.response, CUT_OFF);
      this.#isCallerGone = true;
    }
  }

  /** Ends a try, and returns whether another follows. */
  #land(outcome: Outcome, retryInMs: number | undefined): boolean {
    const { clock, budget } = this.#machinery;
    const { claim } = this.#call as Call;
    const permit = this.#permit;
    const now = clock.now();
    const isRetried = retryInMs !== undefined && !this.#isCallerGone;
    this.#intake.meter.upstreamTime.observe(now - this.#since);
    this.#since = now;
    budget.end(claim, outcome);
    if (isRetried) this.#stage = 'waiting';
    permit?.settle(outcome, isRetried ? retryInMs : undefined);
    return isRetried;
  }

  #end(): void {
    const wasWaiting = this.#stage === 'waiting';
    this.#stage = 'answered';
    if (this.#isCallerGone) this.#onOver(this);
    if (wasWaiting) this.#permit?.cancel();
  }

  #objection(claim: Claim): OwnError | undefined {
    const { graveyard, budget } = this.#machinery;
    const death = graveyard.find(this.#intake.credential, this.#intake.route);
    if (death) return DEATHS[death];
    return budget.sheds(claim) ? shed(budget.reliefInMs) : undefined;
  }

  #payload(body: Buffer | undefined): Fields {
    return readPayload(body, this.#intake.request.headers['content-type']);
  }

  #isRepeatable(): boolean {
    const { request, route } = this.#intake;
    if (route.key !== 'POST /channels/:id/messages') return isIdempotent(request.method ?? '');
    return hasEnforcedNonce(this.#payload(this.#call?.outbound.body));
  }

  #backoff(): number | undefined {
    const delayMs = backoffDelay(this.#faults++, FAULT_BACKOFF);
    const isInTime = this.#machinery.clock.now() + delayMs < (this.#call?.deadline ?? 0);
    return this.#faults <= MAX_FAULTS && isInTime ? delayMs : undefined;
  }
}
