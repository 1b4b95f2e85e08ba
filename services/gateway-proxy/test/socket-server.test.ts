import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ManualClock } from '@shardyard/async';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import type { ProxyDeps } from '../src/proxy-deps.ts';
import type { Refusal } from '../src/socket/refusal.ts';
import { SocketServer } from '../src/socket/socket-server.ts';

let clock: ManualClock;
let server: Server;
let refusals: Refusal[];
const clients: WebSocket[] = [];

beforeEach(async () => {
  clock = new ManualClock();
  refusals = [];
  server = createServer().listen(0, '127.0.0.1');
  // A socket without a session needs nothing else.
  const deps: Partial<ProxyDeps> = { clock, recordRefusal: (refusal) => refusals.push(refusal) };
  new SocketServer(deps as ProxyDeps, server, { maxUnauthenticated: 3 });
  await once(server, 'listening');
});
afterEach(async () => {
  for (const client of clients.splice(0)) client.terminate();
  await once(server.close(), 'close');
});

async function connect(): Promise<WebSocket> {
  const client = new WebSocket(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`);
  clients.push(client);
  await once(client, 'open');
  return client;
}

test('a socket that never identifies is closed after 30 s, and cut if it ignores that', async () => {
  const client = await connect();
  client.pause();
  await clock.advance(29_999);
  expect(refusals).toEqual([]);
  await clock.advance(1);
  expect(refusals).toMatchObject([{ closeCode: 4003, message: 'No Identify or Resume came within 30 s.' }]);
  await clock.advance(1_000);
  await expect.poll(() => new Promise((resolve) => server.getConnections((_, count) => resolve(count)))).toBe(0);
  expect(clock.pendingTimers).toBe(0);
});

test('too many sockets without a token close the oldest, so that a new bot can still connect', async () => {
  const closed = once(await connect(), 'close');
  for (let count = 0; count < 3; count++) await connect();
  expect((await closed)[0]).toBe(4008);
  expect(refusals).toHaveLength(1);
  expect(clients.slice(1).map(({ readyState }) => readyState)).toEqual([1, 1, 1]);
});
