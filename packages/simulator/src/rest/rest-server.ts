import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Core } from '../core.ts';
import { RANDOM_STREAM, Random } from '../random.ts';
import { Queue } from '../records/queue.ts';
import { Api, type RecordedRequest } from './api.ts';
import type { BanStyle } from './cloudflare.ts';
import { type ActiveFault, type RestFault, RestFaults } from './faults.ts';
import type { RequestTiming } from './limits.ts';
import { RouteBlocks } from './route-blocks.ts';
import { Reply, type Route } from './router.ts';

const MAX_LOGGED_BODY_BYTES = 64 * 2 ** 20;

/**
 * The HTTP side of the simulator. It adds latency and injected faults around `Api`, and records each request. Tests use
 * it as `sim.rest`.
 */
export class RestServer {
  readonly #core: Core;
  readonly #api: Api;
  readonly #random: Random;
  readonly #faults: RestFaults;
  readonly #routeBlocks: RouteBlocks;
  readonly #log = new Queue<RecordedRequest>();
  #loggedBytes = 0;

  constructor(core: Core) {
    this.#core = core;
    this.#api = new Api(core);
    this.#routeBlocks = new RouteBlocks(core.clock);
    this.#random = new Random(core.settings.seed, RANDOM_STREAM.rest);
    this.#faults = new RestFaults(this.#random);
  }

  get banned(): boolean {
    return this.#api.cloudflare.banned;
  }

  /** How many invalid requests currently count towards a Cloudflare ban. */
  get invalidInWindow(): number {
    return this.#api.cloudflare.invalidInWindow;
  }

  /**
   * The latest requests, in the order in which they were handled. `path` is a substring of the URL, or a pattern for
   * it.
   */
  requests({ method, path = '' }: { method?: string; path?: string | RegExp } = {}): RecordedRequest[] {
    const matches = (url: string): boolean => (typeof path === 'string' ? url.includes(path) : url.search(path) !== -1);
    return this.#log
      .toArray()
      .filter((request) => request.method === (method ?? request.method) && matches(request.url));
  }

  /** Adds or replaces a route. It gets authentication, limits and faults like any other. */
  route(route: Route): void {
    this.#api.router.add(route);
  }

  /** Injects a fault into the next matching requests. */
  fail(fault: RestFault): ActiveFault {
    return this.#faults.add(fault);
  }

  /** Starts a Cloudflare ban. The ban itself is not recorded as a violation. */
  ban(durationMs: number, { style, retryAfter }: { style?: BanStyle; retryAfter?: boolean } = {}): void {
    this.#api.cloudflare.ban(durationMs, style, retryAfter);
  }

  /** Makes Cloudflare block the requests whose `METHOD /url` matches the pattern. Other routes keep working. */
  blockRoute(pattern: RegExp, durationMs: number): void {
    this.#routeBlocks.add(pattern, durationMs);
  }

  /** Cancels every fault, and lifts a ban and the blocks of single routes. */
  heal(): void {
    this.#faults.clear();
    this.#routeBlocks.clear();
    this.ban(0);
  }

  /** The listener for an HTTP server. */
  accept(incoming: IncomingMessage, response: ServerResponse): void {
    const chunks: Buffer[] = [];
    let size = 0;
    incoming.on('data', (chunk: Buffer) => {
      if (size <= this.#core.settings.maxRequestBytes) chunks.push(chunk);
      size += chunk.length;
    });
    incoming.on('end', () => {
      const { method = 'GET', url = '/', headers } = incoming;
      // Avoid copying a single chunk. A small copy would come from Node's shared buffer pool, and the request log would
      // then keep a whole pool block in memory.
      const body = chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
      this.#handle({ method, url, headers, body, at: 0 }, response).catch((error: unknown) => {
        // The simulator has no log, so a bug in it or in an added route is reported to the client.
        write(response, new Reply(500, { code: 0, message: `The simulator failed: ${String(error)}` }));
      });
    });
  }

  async #handle(request: RecordedRequest, response: ServerResponse): Promise<void> {
    const { clock, settings, stats } = this.#core;
    const oneWayMs = (): number => (settings.latencyMs + this.#random.next() * settings.jitterMs) / 2;
    const sentAt = clock.now();
    const [requestMs, responseMs] = [oneWayMs(), oneWayMs()];
    if (requestMs > 0) await this.#sleep(requestMs);
    request.at = clock.now();
    this.#record(request);

    const timing = { sentAt, answeredAt: request.at + responseMs };
    const reply =
      this.#api.cloudflare.block(timing) ?? this.#routeBlocks.block(request) ?? (await this.#answer(request, timing));
    if (reply) request.status = reply.status;
    if (reply?.status === 429) stats.rateLimited++;
    if (responseMs > 0) await this.#sleep(responseMs);
    if (reply) write(response, reply);
    else response.socket?.resetAndDestroy();
  }

  /** Returns the response after applying any injected fault. `undefined` means that the connection must be reset. */
  async #answer(request: RecordedRequest, timing: RequestTiming): Promise<Reply | undefined> {
    const fault = this.#faults.take(request.method, request.url);
    const serve = (): Promise<Reply> => this.#api.answer(request, timing, fault);
    if (!fault || fault.kind === 'rate-limit') return serve();
    if (fault.kind === 'no-headers') {
      const { status, body, headers } = await serve();
      const kept = Object.entries(headers).filter(([name]) => !name.startsWith('x-ratelimit-'));
      return new Reply(status, body, Object.fromEntries(kept));
    }
    const handled = fault.afterHandling ? await serve() : undefined;
    if (fault.kind === 'stall') {
      await this.#sleep(fault.ms ?? Infinity);
      return handled ?? serve();
    }
    if (fault.kind === 'error') return new Reply(fault.status ?? 500, { code: 0, message: 'Server error' });
    // The only kinds left are `html` and `reset`.
    if (fault.kind !== 'html') return undefined;
    return new Reply(fault.status ?? 502, '<html><body><h1>Bad gateway</h1></body></html>');
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.#core.clock.after(ms, resolve));
  }

  #record(request: RecordedRequest): void {
    this.#core.stats.requests++;
    this.#log.push(request);
    this.#loggedBytes += request.body.length;
    while (this.#log.length > this.#core.settings.requestsKept || this.#loggedBytes > MAX_LOGGED_BODY_BYTES) {
      const oldest = this.#log.shift();
      this.#loggedBytes -= oldest?.body.length ?? 0;
    }
  }
}

function write(response: ServerResponse, { status, body, headers }: Reply): void {
  if (body === undefined) {
    response.writeHead(status, headers).end();
    return;
  }
  const raw = typeof body === 'string' || Buffer.isBuffer(body);
  const content = raw ? body : JSON.stringify(body);
  const type = raw ? 'text/html' : 'application/json';
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(content), ...headers });
  response.end(content);
}
