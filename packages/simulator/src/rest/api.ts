import type { IncomingHttpHeaders } from 'node:http';
import type { Core } from '../core.ts';
import { RecentMap } from '../records/ring.ts';
import type { Account } from '../world/accounts.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import { type Body, parseBody } from './body.ts';
import { Cloudflare } from './cloudflare.ts';
import { invalidForm, Refusal } from './errors.ts';
import type { RestFault } from './faults.ts';
import { RateLimits, type Scope, type Trip } from './limits.ts';
import { type Call, Reply, type Route, Router } from './router.ts';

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
  scope?: Scope;
  /** True if the client could have predicted the 429. */
  foretold?: boolean;
}

const ID_PARAMS = ['channel', 'guild', 'webhook', 'message', 'user', 'role', 'application', 'command', 'interaction'];
const NO_BODY: Body = { body: undefined, files: [] };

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
  readonly #deadToldAt = new RecentMap<number>(100_000);

  constructor(core: Core) {
    this.#core = core;
    this.#limits = new RateLimits(core);
    this.cloudflare = new Cloudflare(core);
  }

  async answer(request: RecordedRequest, trip: Trip, fault: RestFault | undefined): Promise<Reply> {
    const headers: Record<string, string> = {};
    let reply: Reply;
    try {
      reply = await this.#serve(request, trip, fault, headers);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.body.code === 50035 || error.body.code === 50109 || error.body.code === 50006) {
        this.#core.violations.add('invalid-body', `${request.route}: ${JSON.stringify(error.body)}`);
      }
      reply = new Reply(error.status, error.body);
    }
    const { status } = reply;
    if (status === 401 || status === 403 || (status === 429 && request.scope !== 'shared')) {
      this.cloudflare.countInvalid();
    }
    return new Reply(status, reply.body, Object.assign(headers, { via: '1.1 google' }, reply.headers));
  }

  async #serve(request: RecordedRequest, trip: Trip, fault: RestFault | undefined, out: object): Promise<Reply> {
    const [, version, path = '', search] = /^\/api(?:\/v(\d+))?(\/[^?]*)(?:\?(.*))?$/.exec(request.url) ?? [];
    this.#checkHeaders(request);
    if (path && version !== '10' && version !== '9') {
      this.#core.violations.add('api-version', version ? `v${version} is not live` : 'a path with no version gets v6');
      if (!['6', '7', '8', undefined].includes(version)) throw new Refusal(400, 50041, 'Invalid API version');
    }
    const match = this.router.match(request.method, path);
    if (match === 404) throw new Refusal(404, 0, '404: Not Found');
    if (match === 405) throw new Refusal(405, 0, '405: Method Not Allowed');
    const { route, params } = match;
    request.route = route.on;
    const account = this.#authenticate(request, route, trip);
    request.accountId = account?.id;
    const malformed = ID_PARAMS.find((name) => name in params && !isSnowflake(params[name]));
    if (malformed) throw invalidForm({ path: [`${malformed}_id`], message: 'Value is not snowflake.' });

    // A request with a bad body still counts against the rate limit, so the error is thrown after the limit is checked.
    let content = NO_BODY;
    let badBody: unknown;
    try {
      if (request.body.length > this.#core.settings.maxRequestBytes) {
        throw new Refusal(413, 40005, 'Request entity too large');
      }
      content = await parseBody(this.#core, request.headers['content-type'] ?? '', request.body);
    } catch (error) {
      badBody = error;
    }
    const query = new URLSearchParams(search);
    const { body, files } = content;
    const call = { params, query, body, files, headers: request.headers, account: account ?? this.#core.accounts.main };
    const admission = this.#limits.admit({
      sentAt: trip.sentAt,
      answeredAt: trip.answeredAt,
      route: route.on,
      caller: this.#caller(call, account),
      major: `${params.channel ?? params.guild ?? params.webhook ?? ''}/${params.token ?? ''}`,
      bucket: typeof route.bucket === 'function' ? route.bucket(call) : (route.bucket ?? 'default'),
      hiddenBucket: route.hiddenBucket?.(call),
      globalExempt: this.#isInteraction(call),
      informs: fault === undefined || fault.kind === 'rate-limit',
      imposed:
        fault?.kind === 'rate-limit'
          ? { scope: fault.scope ?? 'user', retryAfterMs: fault.retryAfterMs ?? 1000 }
          : undefined,
    });
    if ('refusal' in admission) {
      this.#judge(request, admission.scope, admission.foretold);
      return admission.refusal;
    }
    Object.assign(out, admission.headers);
    if (badBody) throw badBody;
    return this.#run(route, call, trip);
  }

  #run(route: Route, call: Call, trip: Trip): Reply {
    try {
      const result = route.handle(call);
      return result instanceof Reply ? result : new Reply(result === undefined ? 204 : 200, result);
    } catch (error) {
      const dead = error instanceof Refusal && error.body.code === 10015 && !this.#isInteraction(call);
      if (dead && this.#knewDead(`webhook ${call.params.webhook}`, trip)) {
        this.#core.violations.add('dead-webhook-reused', `webhook ${call.params.webhook} had answered 404 before`);
      }
      throw error;
    }
  }

  #isInteraction({ params }: Call): boolean {
    return 'interaction' in params || this.#core.accounts.bots.some(({ id }) => id === params.webhook);
  }

  /** Returns whose rate limits apply to the request. */
  #caller(call: Call, account: Account | undefined): string {
    if (this.#isInteraction(call)) return 'interaction';
    return account?.token ?? 'ip';
  }

  /**
   * Checks the User-Agent and audit log reason headers.
   * @see https://discord.com/developers/docs/reference#user-agent
   */
  #checkHeaders({ headers }: RecordedRequest): void {
    const agent = headers['user-agent'] ?? '';
    if (!/^DiscordBot \(\S+, ?[^)]+\)/.test(agent)) {
      this.#core.violations.add('user-agent', `"${agent}" is not shaped DiscordBot (url, version)`);
      throw new Refusal(403, 40333, 'internal network error');
    }
    const reason = headers['x-audit-log-reason'];
    if (typeof reason === 'string' && !isReason(reason)) {
      this.#core.violations.add('audit-log-reason', 'it must be 1 to 512 characters, URL-encoded');
    }
  }

  #authenticate({ headers }: RecordedRequest, route: Route, trip: Trip): Account | undefined {
    const account = this.#core.accounts.find(headers.authorization ?? '');
    if (route.auth === 'none' || account?.kind === 'Bot' || (account && route.auth === 'bot-or-bearer')) return account;
    if (!account && headers.authorization && this.#knewDead(headers.authorization, trip)) {
      this.#core.violations.add('dead-token-reused', `${route.on} with a token that had got 401 before`);
    }
    throw new Refusal(401, 0, '401: Unauthorized');
  }

  /**
   * True if the client already knew that this token or webhook is invalid when it sent the request. The first call
   * records when the client learns it.
   */
  #knewDead(key: string, trip: Trip): boolean {
    const toldAt = this.#deadToldAt.get(key);
    if (toldAt === undefined) this.#deadToldAt.set(key, trip.answeredAt + this.#core.settings.inFlightGraceMs);
    return trip.sentAt >= (toldAt ?? Infinity);
  }

  /** Records a 429 on the request, and records a violation if the client could have predicted it. */
  #judge(request: RecordedRequest, scope: Scope, foretold: boolean): void {
    request.scope = scope;
    request.foretold = foretold;
    if (!foretold) return;
    this.#core.stats.foretold429s++;
    this.#core.violations.add(scope === 'global' ? 'global-limit' : 'foretold-429', `${request.route}, scope ${scope}`);
  }
}

function isReason(header: string): boolean {
  try {
    return /^[ -~]+$/.test(header) && [...decodeURIComponent(header)].length <= 512;
  } catch {
    // The header is not valid URL encoding, which the caller records as a violation.
    return false;
  }
}
