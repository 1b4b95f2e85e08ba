import type { Server } from 'node:http';
import { Server as TcpServer } from 'node:net';
import { type Clock, pause } from '@shardyard/async';
import type { FrontDoor } from './front-door.ts';
import { render, STOPPING } from './own-errors.ts';

/** All within the 9 s that a service has, leaving time to hand the limits over. */
const QUEUE_UNTIL_MS = 5_000;
const FLIGHTS_UNTIL_MS = 7_500;
const FAREWELL_UNTIL_MS = 7_750;
const POLL_MS = 10;

function farewell(): string {
  const { headers, body } = render(STOPPING);
  const lines = Object.entries({ ...headers, connection: 'close' }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 503 Service Unavailable\r\n${lines.join('')}\r\n${body}`;
}

/** Serves what is open for as long as there is time, and hands the rest back so that it can be sent again. */
export async function drain(door: FrontDoor, server: Server, clock: Clock): Promise<void> {
  const startedAt = clock.now();
  const waitUntil = async (limitMs: number, isDone: () => boolean): Promise<void> => {
    while (!isDone() && clock.now() < startedAt + limitMs) await pause(clock, POLL_MS);
  };
  // Newest first, so that giving one write back does not let a later one through.
  const abandonAll = (isFinal: boolean): void => {
    for (const exchange of [...door.open].reverse()) exchange.abandon(isFinal);
  };
  door.isDraining = true;
  await waitUntil(QUEUE_UNTIL_MS, () => door.open.size === 0);
  // Connections that the system has accepted would be reset if they were not picked up before the listener closes.
  await pause(clock, 0);
  // The HTTP server's own close() would cut idle connections without a word.
  TcpServer.prototype.close.call(server);
  await waitUntil(FLIGHTS_UNTIL_MS, () => {
    abandonAll(false);
    // A request may be on its way to an idle connection. Met by this answer, its sender knows that it never ran.
    for (const [socket, exchanges] of door.connections) {
      if (exchanges.size === 0 && socket.writable) socket.end(farewell());
    }
    return door.open.size === 0 && [...door.connections.keys()].every((socket) => !socket.writable);
  });
  abandonAll(true);
  const lingerUntilMs = Math.min(FAREWELL_UNTIL_MS, clock.now() - startedAt + 250);
  await waitUntil(lingerUntilMs, () => door.connections.size === 0);
}
