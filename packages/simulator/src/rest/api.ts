import type { IncomingHttpHeaders } from 'node:http';
import { RESTJSONErrorCodes as ErrorCode } from 'discord-api-types/v10';
import type { Core } from '../core.ts';
import { RecentMap } from '../records/recent-map.ts';
import type { Account } from '../world/accounts.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import { type Body, parseBody } from './body.ts';
import { Cloudflare } from './cloudflare.ts';
import { ApiError, invalidFormBody } from './errors.ts';
import type { RestFault } from './faults.ts';
import { type RateLimitScope, RateLimits, type RequestTiming } from './limits.ts';
import { Reply, type Route, type RouteRequest, Router } from './router.ts';

/** One REST request, as `sim.rest.requests()` returns it. */
export interface RecordedRequest {
  readonly method: string;
  /** The URL as it was received, including the query. */
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  /** When the simulator began to handle the request, which is after half of the latency. */
  at: number;
  /** The matched route, such as `POST /channels/:channel/messages`. */
  route?: string;
  /** The account whose token the request carried. */
  accountId?: string | undefined;
  /** Missing until there is a response, and if the connection was reset. */
  status?: number;
  /** The rate limit scope. Set only on a 429. */
  scope?: RateLimitScope;
  /** True if the client could have predicted the 429. */
  foretold?: boolean;
}

const ID_PARAMS = ['channel', 'guild', 'webhook', 'message', 'user', 'role', 'application', 'command', 'interaction'];
/** The error codes that are recorded as an `invalid-body` violation. */
const INVALID_BODY_CODES: readonly number[] = [
  ErrorCode.InvalidFormBodyOrContentType,
  ErrorCode.RequestBodyContainsInvalidJSON,
  ErrorCode.CannotSendAnEmptyMessage,
];
const NO_BODY: Body = { body: undefined, files: [] };
/** Matches `/api/v10/path?query`, and captures the version, the path and the query. Only the path is required. */
const API_URL = /^\/api(?:\/v(\d+))?(\/[^?]*)(?:\?(.*))?$/;
/** Matches `DiscordBot (url, version)`. */
const BOT_USER_AGENT = /^DiscordBot \(\S+, ?[^)]+\)/;
const TOKEN_IN_PATH = /(\/(?:webhooks|interactions)\/[^/]+\/)[^/]+/;
const PRINTABLE_ASCII = /^[ -~]+$/;

/**
 * Handles one REST request. It checks the headers, API version, authentication and rate limits in Discord's order, and
 * then runs the route. `RestServer` calls it.
 */
export class Api {
  readonly router: Router = new Router();
  readonly cloudflare: Cloudflare;
  readonly #core: Core;
  readonly #limits: RateLimits;
  /** For each invalid token or deleted webhook, the time from which the client must know about it. */
  readonly #knownInvalidFrom = new RecentMap<number>(100_000);

  constructor(core: Core) {
    this.#core = core;
    this.#limits = new RateLimits(core);
    this.cloudflare = new Cloudflare(core);
  }

  async answer(request: RecordedRequest, timing: RequestTiming, fault: RestFault | undefined): Promise<Reply> {
    const headers: Record<string, string> = {};
    let reply: Reply;
    try {
      reply = await this.#serve(request, timing, fault, headers);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (INVALID_BODY_CODES.includes(error.body.code)) {
        this.#core.violations.add('invalid-body', `${request.route}: ${JSON.stringify(error.body)}`);
      }
      reply = new Reply(error.status, error.body);
    }
    const { status } = reply;
    if (reply.headers['x-ratelimit-scope'] === 'shared') request.scope = 'shared';
    if (status === 401 || status === 403 || (status === 429 && request.scope !== 'shared')) {
      this.cloudflare.countInvalid();
    }
    return new Reply(status, reply.body, Object.assign(headers, { via: '1.1 google' }, reply.headers));
  }

  async #serve(
    request: RecordedRequest,
    timing: RequestTiming,
    fault: RestFault | undefined,
    responseHeaders: object,
  ): Promise<Reply> {
    const [, version, path = '', search] = API_URL.exec(request.url) ?? [];
    this.#checkHeaders(request);
    // Only v9 and v10 are current. Versions 6 to 8 still work, and older ones get a 400.
    // https://discord.com/developers/docs/reference#api-versioning
    if (path && version !== '10' && version !== '9') {
      this.#core.violations.add(
        'api-version',
        version ? `v${version} is deprecated or does not exist` : 'a path without a version uses the deprecated v6',
      );
      if (!['6', '7', '8', undefined].includes(version)) throw new ApiError(400, 50041, 'Invalid API version');
    }
    const match = this.router.match(request.method, path);
    if (typeof match === 'number') throw missingRoute(match, request.method, path || request.url);
    const { route, params } = match;
    request.route = route.on;
    const account = this.#authenticate(request, route, timing);
    request.accountId = account?.id;
    const malformed = ID_PARAMS.find((name) => name in params && !isSnowflake(params[name]));
    if (malformed) throw invalidFormBody({ path: [`${malformed}_id`], message: 'Value is not snowflake.' });

    // A request with a bad body still counts against the rate limit, so the error is thrown after the limit is checked.
    let content = NO_BODY;
    let bodyError: unknown;
    try {
      if (request.body.length > this.#core.settings.maxRequestBytes) {
        throw new ApiError(413, 40005, 'Request entity too large');
      }
      content = await parseBody(this.#core, request.headers['content-type'] ?? '', request.body);
    } catch (error) {
      bodyError = error;
    }
    const query = new URLSearchParams(search);
    const { body, files } = content;
    const routeRequest = {
      params,
      query,
      body,
      files,
      headers: request.headers,
      account: account ?? this.#core.accounts.main,
    };
    const admission = this.#limits.admit({
      sentAt: timing.sentAt,
      answeredAt: timing.answeredAt,
      route: route.on,
      caller: this.#caller(routeRequest, account),
      major: `${params.channel ?? params.guild ?? params.webhook ?? ''}/${params.token ?? ''}`,
      bucket: typeof route.bucket === 'function' ? route.bucket(routeRequest) : (route.bucket ?? 'default'),
      hiddenBucket: route.hiddenBucket?.(routeRequest),
      globalExempt: this.#isInteraction(routeRequest),
      informs: fault === undefined || fault.kind === 'rate-limit',
      imposed:
        fault?.kind === 'rate-limit'
          ? { scope: fault.scope ?? 'user', retryAfterMs: fault.retryAfterMs ?? 1000 }
          : undefined,
    });
    if ('refusal' in admission) {
      this.#recordRateLimited(request, admission.scope, admission.foretold);
      return admission.refusal;
    }
    Object.assign(responseHeaders, admission.headers);
    if (bodyError) throw bodyError;
    return this.#run(route, routeRequest, timing);
  }

  #run(route: Route, routeRequest: RouteRequest, timing: RequestTiming): Reply {
    try {
      const result = route.handle(routeRequest);
      return result instanceof Reply ? result : new Reply(result === undefined ? 204 : 200, result);
    } catch (error) {
      const isUnknownWebhook =
        error instanceof ApiError && error.body.code === ErrorCode.UnknownWebhook && !this.#isInteraction(routeRequest);
      if (isUnknownWebhook && this.#wasKnownInvalid(`webhook ${routeRequest.params.webhook}`, timing)) {
        this.#core.violations.add(
          'dead-webhook-reused',
          `webhook ${routeRequest.params.webhook} was used again after a 404`,
        );
      }
      throw error;
    }
  }

  #isInteraction({ params }: RouteRequest): boolean {
    return 'interaction' in params || this.#core.accounts.bots.some(({ id }) => id === params.webhook);
  }

  /** Returns whose rate limits apply to the request. */
  #caller(routeRequest: RouteRequest, account: Account | undefined): string {
    if (this.#isInteraction(routeRequest)) return 'interaction';
    return account?.token ?? 'ip';
  }

  /**
   * Checks the User-Agent and audit log reason headers.
   * @see https://discord.com/developers/docs/reference#user-agent
   */
  #checkHeaders({ headers }: RecordedRequest): void {
    const agent = headers['user-agent'] ?? '';
    if (!BOT_USER_AGENT.test(agent)) {
      this.#core.violations.add('user-agent', `"${agent}" does not have the form DiscordBot (url, version)`);
      throw new ApiError(403, 40333, 'internal network error');
    }
    const reason = headers['x-audit-log-reason'];
    if (typeof reason === 'string' && !isValidAuditLogReason(reason)) {
      this.#core.violations.add('audit-log-reason', 'the reason must be 1 to 512 characters, URL-encoded');
    }
  }

  #authenticate({ headers }: RecordedRequest, route: Route, timing: RequestTiming): Account | undefined {
    const account = this.#core.accounts.find(headers.authorization ?? '');
    const isAcceptedBearer = account !== undefined && route.auth === 'bot-or-bearer';
    if (route.auth === 'none' || account?.kind === 'Bot' || isAcceptedBearer) return account;
    if (!account && headers.authorization && this.#wasKnownInvalid(headers.authorization, timing)) {
      this.#core.violations.add('dead-token-reused', `${route.on} used a token again after a 401`);
    }
    throw new ApiError(401, 0, '401: Unauthorized');
  }

  /**
   * True if the client already knew that this token or webhook is invalid when it sent the request.
   * The first call for a key records when the error response will have reached the client.
   */
  #wasKnownInvalid(key: string, timing: RequestTiming): boolean {
    const knownFrom = this.#knownInvalidFrom.get(key);
    if (knownFrom === undefined) {
      this.#knownInvalidFrom.set(key, timing.answeredAt + this.#core.settings.inFlightGraceMs);
    }
    return timing.sentAt >= (knownFrom ?? Infinity);
  }

  /** Records a 429 on the request, and records a violation if the client could have predicted it. */
  #recordRateLimited(request: RecordedRequest, scope: RateLimitScope, foretold: boolean): void {
    request.scope = scope;
    request.foretold = foretold;
    if (!foretold) return;
    this.#core.stats.foretold429s++;
    this.#core.violations.add(scope === 'global' ? 'global-limit' : 'foretold-429', `${request.route}, scope ${scope}`);
  }
}

function missingRoute(status: number, method: string, path: string): ApiError {
  const route = `${method} ${path.replace(TOKEN_IN_PATH, '$1:token')}`;
  const advice = 'Discord itself may have it. A test can add it with rest.route().';
  return new ApiError(status, 0, `The simulator lacks the route ${route}. ${advice}`);
}

function isValidAuditLogReason(header: string): boolean {
  try {
    return PRINTABLE_ASCII.test(header) && [...decodeURIComponent(header)].length <= 512;
  } catch {
    // The header is not valid URL encoding, which the caller records as a violation.
    return false;
  }
}
