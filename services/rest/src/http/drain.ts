import type { Server } from 'node:http';
import { Server as TcpServer } from 'node:net';
import { type Clock, pause } from '@shardyard/async';
import { DRAINING, renderError } from './proxy-error.ts';
import type { RequestHandler } from './request-handler.ts';

// These three times count from the start of the drain. A service has 9 s to stop, and the handover of the rate limits
// needs the rest of that time.
const SERVE_QUEUED_UNTIL_MS = 5_000;
const AWAIT_IN_FLIGHT_UNTIL_MS = 7_500;
const AWAIT_CLOSE_UNTIL_MS = 7_750;
/** How long callers get to read their last response and close the connection. */
const MAX_CLOSE_WAIT_MS = 250;
const POLL_MS = 10;

/** The `draining` error as raw HTTP, for a connection that has no request to respond to. */
function rawDrainingResponse(): string {
  const { headers, body } = renderError(DRAINING);
  const lines = Object.entries({ ...headers, connection: 'close' }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 503 Service Unavailable\r\n${lines.join('')}\r\n${body}`;
}

/**
 * Stops the HTTP side of the proxy. Open requests are served for as long as there is time. Those that have not been
 * sent by then get the `draining` error, which tells their callers that it is safe to send them again.
 */
export async function drain(handler: RequestHandler, server: Server, clock: Clock): Promise<void> {
  const startedAt = clock.now();
  const waitUntil = async (limitMs: number, isDone: () => boolean): Promise<void> => {
    while (!isDone() && clock.now() < startedAt + limitMs) await pause(clock, POLL_MS);
  };
  // The newest request is abandoned first. Otherwise, removing a write would let the next write to its resource start.
  const abandonOpenRequests = (options: { includeInFlight: boolean }): void => {
    for (const request of [...handler.openRequests].reverse()) request.abandon(options);
  };

  handler.isDraining = true;
  await waitUntil(SERVE_QUEUED_UNTIL_MS, () => handler.openRequests.size === 0);
  // This lets Node pick up the connections that the operating system has accepted. Closing first would reset them.
  await pause(clock, 0);
  // The HTTP server's own close() would also close the idle connections, without sending a response on them.
  TcpServer.prototype.close.call(server);
  const refuseUnsentRequests = (): void => {
    abandonOpenRequests({ includeInFlight: false });
    // A request may already be travelling on a connection that looks idle. This response tells its caller that the
    // request was not forwarded.
    for (const [socket, requests] of handler.connections) {
      if (requests.size === 0 && socket.writable) socket.end(rawDrainingResponse());
    }
  };
  await waitUntil(AWAIT_IN_FLIGHT_UNTIL_MS, () => {
    // This repeats at each check, because a request in flight may go back to waiting for a retry.
    refuseUnsentRequests();
    return handler.openRequests.size === 0 && [...handler.connections.keys()].every((socket) => !socket.writable);
  });
  abandonOpenRequests({ includeInFlight: true });
  const closeLimitMs = Math.min(AWAIT_CLOSE_UNTIL_MS, clock.now() - startedAt + MAX_CLOSE_WAIT_MS);
  await waitUntil(closeLimitMs, () => handler.connections.size === 0);
}
