import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Admission } from '@shardyard/service/admission';
import { type Credentials, isInteraction } from '../discord/credentials.ts';
import { parseRoute } from '../discord/route.ts';
import { isProxied, parseTarget } from '../discord/target.ts';
import type { RestMetrics } from '../rest-metrics.ts';
import type { Settings } from '../settings.ts';
import { CallersWithoutToken } from './callers-without-token.ts';
import { type Capacities, Capacity } from './capacity.ts';
import { admitWithoutToken, answerGatewayRoute, type GatewayProxyOptions } from './gateway-proxy-routes.ts';
import { ProxiedRequest, type ProxiedRequestDeps } from './proxied-request.ts';
import { BAD_PATH, DRAINING, INTERNAL, type ProxyError, QUEUE_FULL, sendError } from './proxy-error.ts';
import { parseProxyHeaders } from './proxy-headers.ts';
import { readBody } from './read-body.ts';

export interface RequestHandlerDeps extends ProxiedRequestDeps {
  readonly admission: Admission;
  readonly credentials: Credentials;
  readonly settings: Settings;
  readonly metrics: RestMetrics;
  /** Undefined unless GATEWAY_PROXY_URL is set. */
  readonly gatewayProxy: GatewayProxyOptions | undefined;
  readonly maxQueue: number;
  readonly maxBodyBytes: number;
}

const doNothing = (): void => {};

/**
 * The entry point of every request for Discord. It checks the caller, the path and the headers, and then creates a
 * `ProxiedRequest`. It also tracks the open requests and connections, which `drain` needs.
 */
export class RequestHandler {
  /** Oldest first. */
  readonly openRequests: Set<ProxiedRequest> = new Set();
  /** Each connection, with its requests whose responses have not been delivered. */
  readonly connections: Map<Socket, Set<ProxiedRequest>> = new Map();
  /** While this is true, only interactions are accepted. They would expire while waiting for the next process. */
  isDraining = false;
  readonly #deps: RequestHandlerDeps;
  readonly #capacities: Capacities;
  readonly #callersWithoutToken: CallersWithoutToken;

  constructor(deps: RequestHandlerDeps) {
    this.#deps = deps;
    this.#capacities = {
      interactions: new Capacity(deps.maxQueue, deps.maxBodyBytes),
      others: new Capacity(deps.maxQueue, deps.maxBodyBytes),
    };
    this.#callersWithoutToken = new CallersWithoutToken(deps);
  }

  /**
   * Puts this handler in front of the server's Express app. Requests for Discord never enter Express, which saves CPU
   * time. All other requests, such as `/healthz` and `/metrics`, still go to Express.
   */
  attach(server: Server): void {
    const expressListener = server.listeners('request')[0] as RequestListener;
    server.off('request', expressListener);
    server.on('connection', (socket) => this.#trackConnection(socket));
    server.on('request', (request, response) => {
      if (isProxied(request.url ?? '')) this.#handle(request, response, doNothing);
      else expressListener(request, response);
    });
    // Node emits this event instead of `request` if the caller waits for `100 Continue` before it sends the body.
    server.on('checkContinue', (request, response) => {
      if (isProxied(request.url ?? '')) this.#handle(request, response, () => response.writeContinue());
      else expressListener(request, response);
    });
  }

  /** Returns the connection's set of open requests, and creates it if the connection is new. */
  #trackConnection(socket: Socket): Set<ProxiedRequest> {
    const known = this.connections.get(socket);
    if (known) return known;
    const requests = new Set<ProxiedRequest>();
    this.connections.set(socket, requests);
    // A caller may send several requests without waiting for the responses. If the connection then closes, the later
    // requests get no `close` event. The newest is closed first, so that closing a write does not start the next write.
    socket.once('close', () => {
      this.connections.delete(socket);
      for (const request of [...requests].reverse()) request.onCallerClosed();
    });
    return requests;
  }

  #handle(request: IncomingMessage, response: ServerResponse, sendContinue: () => void): void {
    try {
      const error = this.#accept(request, response, sendContinue);
      if (!error) return;
      this.#deps.metrics.recordEarlyRefusal(error);
      sendError(response, error);
    } catch (error) {
      this.#deps.log.error({ err: error }, 'An unexpected error happened while accepting a request.');
      sendError(response, INTERNAL);
    }
  }

  /** Starts to proxy the request, or returns the error with which to refuse it. */
  #accept(request: IncomingMessage, response: ServerResponse, sendContinue: () => void): ProxyError | undefined {
    const { admission, credentials, settings, gatewayProxy } = this.#deps;
    const method = request.method ?? 'GET';
    const target = parseTarget(request.url ?? '', settings);
    let verdict = admission.admit(request);
    const ownLimits = gatewayProxy && !verdict.ok ? this.#callersWithoutToken.limitsOf(request) : undefined;
    if (gatewayProxy && verdict.ok) this.#callersWithoutToken.rememberAddress(request);
    if (ownLimits && target) {
      verdict = admitWithoutToken(request, parseRoute(method, target.path)) ?? verdict;
    }
    if (!verdict.ok) return verdict;
    if (!target) return BAD_PATH;
    const proxyHeaders = parseProxyHeaders(request);
    if ('status' in proxyHeaders) return proxyHeaders;
    const route = parseRoute(method, target.path);
    // The gateway proxy has only the main bot's events, so extra bots still get Discord's address.
    const isExtraBot = verdict.bot !== undefined && verdict.bot !== admission.mainBot;
    if (gatewayProxy && !isExtraBot && answerGatewayRoute(gatewayProxy, route, response)) return undefined;
    const credential = credentials.pick(verdict, request.headers.authorization === undefined, route);
    if (this.isDraining) {
      response.shouldKeepAlive = false;
      if (!isInteraction(credential) || !request.socket.writable) return DRAINING;
    }
    const capacity = (ownLimits ?? this.#capacities)[isInteraction(credential) ? 'interactions' : 'others'];
    if (!capacity.tryReserveRequest()) return QUEUE_FULL;

    const metrics = this.#deps.metrics.recordStart(credential.label, method, route.label);
    const admitted = {
      request,
      response,
      upstreamPath: target.upstreamPath,
      route,
      credential,
      proxyHeaders,
      metrics,
      ownLimits,
    };
    const proxied = new ProxiedRequest(this.#deps, admitted, (finished) => {
      this.openRequests.delete(finished);
      capacity.release(finished.reservedBytes);
    });
    const requestsOnConnection = this.#trackConnection(request.socket);
    requestsOnConnection.add(proxied);
    this.openRequests.add(proxied);
    response.on('close', () => {
      requestsOnConnection.delete(proxied);
      proxied.onCallerClosed();
    });
    readBody(request, capacity, proxied, sendContinue);
    return undefined;
  }
}
