import type { Clock } from '@shardyard/async';
import { parseResponse } from '../discord/parse-response.ts';
import type { Route } from '../discord/route.ts';
import type { Upstream, UpstreamRequest } from '../discord/upstream.ts';
import { pauseForUnknownLength } from '../limits/cloudflare-ban.ts';
import { LOST, type Outcome, type Penalty, type RequestDescriptor } from '../limits/permits.ts';
import type { InvalidBudget } from './invalid-budget.ts';

export interface BanCheckDeps {
  readonly clock: Clock;
  readonly upstream: Upstream;
  readonly budget: InvalidBudget;
}

/** A request that got a 429 from Cloudflare. */
export interface BlockedRequest {
  readonly descriptor: RequestDescriptor;
  readonly route: Route;
  /** What was appended to DISCORD_API_URL. */
  readonly upstreamPath: string;
  /** Only `User-Agent` and `Authorization`. */
  readonly headers: UpstreamRequest['headers'];
  readonly sentAt: number;
}

/** Other requests wait for the check, and an interaction must be answered within 3 s. */
const TIMEOUT_MS = 1_500;

/**
 * Cloudflare sends the same 429 for a ban of our address and for a block of one route. This class tells them apart with
 * one request to another route. That request uses the permit of the blocked one, which Discord never saw.
 */
export class BanCheck {
  readonly #deps: BanCheckDeps;
  #latest: { readonly startedAt: number; readonly outcome: Promise<Outcome> } | undefined;
  #isRunning = false;

  constructor(deps: BanCheckDeps) {
    this.#deps = deps;
  }

  /** While this is true, the address may be banned, so no other request should be sent. */
  get isRunning(): boolean {
    return this.#isRunning;
  }

  /** Resolves with the penalty that the evidence supports: a ban, or a block of the request's route. */
  async judge(request: BlockedRequest, { waitMs }: Penalty): Promise<Penalty> {
    // One check serves all the requests that were sent before it.
    if (!this.#latest || (!this.#isRunning && request.sentAt > this.#latest.startedAt)) {
      this.#latest = { startedAt: this.#deps.clock.now(), outcome: this.#check(request) };
    }
    const outcome = await this.#latest.outcome;
    // Nothing is proven without a response. A ban of unknown length is a short pause, and leads to another check.
    if (outcome.kind !== 'answered') return { scope: 'ban', waitMs: undefined };
    if (outcome.penalty?.scope === 'ban') return outcome.penalty;
    // A leader of version 0.1.0 ignores the last two fields. It then blocks the request's bucket for `waitMs`.
    return {
      scope: 'user',
      waitMs: waitMs ?? pauseForUnknownLength(0),
      cause: { isRouteBlock: true },
      hasUnknownLength: waitMs === undefined,
    };
  }

  async #check({ descriptor, route, upstreamPath, headers }: BlockedRequest): Promise<Outcome> {
    const { clock, upstream, budget } = this.#deps;
    if (!budget.tryStart()) return LOST;
    this.#isRunning = true;
    // Neither route needs a token or changes anything. A ban may cover only one version of the API.
    const otherPath = route.label.startsWith('/gateway') ? '/sticker-packs' : '/gateway';
    const version = upstreamPath.slice(0, upstreamPath.indexOf('/', 1));
    const request = { method: 'GET', path: version + otherPath, headers, body: undefined, timeoutMs: TIMEOUT_MS };
    const outcome = await new Promise<Outcome>((resolve) => {
      upstream.send(request, {
        onResponse: (response) => resolve(parseResponse(response, clock.now()).outcome),
        onFailure: () => resolve(LOST),
      });
    });
    this.#isRunning = false;
    budget.recordOutcome({ ...descriptor, route: `GET ${otherPath}`, major: '' }, outcome);
    return outcome;
  }
}
