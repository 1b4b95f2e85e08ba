import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { MAX_GATEWAY_COMMAND_BYTES } from '@shardyard/protocol';
import { GatewayCloseCodes as CloseCode } from 'discord-api-types/v10';
import { type WebSocket, WebSocketServer } from 'ws';
import type { ProxyDeps } from '../proxy-deps.ts';
import type { Session } from '../session/session.ts';
import { BotSocket } from './bot-socket.ts';
import { createEncoder } from './encoders.ts';
import { Refusal } from './refusal.ts';

/** Twice the number of shards that `/gateway/bot` lets a bot start at once. */
const MAX_UNAUTHENTICATED_SOCKETS = 2_000;
/** `ws` closes a socket without a reason above this size. It is above Discord's limit, so that we can give one. */
const MAX_MESSAGE_BYTES = 4 * MAX_GATEWAY_COMMAND_BYTES;

export interface SocketServerOptions {
  /** How many sockets that have not sent a valid token may be open. */
  readonly maxUnauthenticated?: number;
}

/** Accepts the WebSockets of bots on the service's HTTP server, on any path. */
export class SocketServer {
  /** Oldest first. */
  readonly #sockets = new Set<BotSocket>();
  readonly #deps: ProxyDeps;
  readonly #webSocketServer = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    maxPayload: MAX_MESSAGE_BYTES,
  });
  readonly #maxUnauthenticated: number;
  #isDraining = false;

  constructor(deps: ProxyDeps, server: Server, options: SocketServerOptions = {}) {
    this.#deps = deps;
    this.#maxUnauthenticated = options.maxUnauthenticated ?? MAX_UNAUTHENTICATED_SOCKETS;
    server.on('upgrade', (request, tcpSocket, head) => {
      if (this.#isDraining) tcpSocket.destroy();
      else this.#webSocketServer.handleUpgrade(request, tcpSocket, head, (ws) => this.#accept(ws, tcpSocket, request));
    });
  }

  get sessions(): Session[] {
    return [...this.#sockets].flatMap(({ session }) => session ?? []);
  }

  /** Asks every bot to resume elsewhere, and waits until their sessions have saved their progress. */
  async drain(): Promise<void> {
    this.#isDraining = true;
    const sockets = [...this.#sockets];
    for (const socket of sockets) socket.requestReconnect();
    await Promise.all(sockets.map(({ ended }) => ended));
  }

  #accept(webSocket: WebSocket, tcpSocket: Duplex, request: IncomingMessage): void {
    const query = new URLSearchParams(request.url?.split('?')[1]);
    const encode = createEncoder(query.get('compress'));
    const socket = new BotSocket(this.#deps, webSocket, tcpSocket, encode ?? String);
    this.#sockets.add(socket);
    const forget = (): void => void this.#sockets.delete(socket);
    socket.ended.then(forget, forget);
    // Libraries do not reconnect after this code, which is right because only a change to the bot can help.
    const code = CloseCode.InvalidAPIVersion;
    if ((query.get('encoding') ?? 'json') !== 'json') {
      socket.refuse(new Refusal(code, 'ETF is not supported. Use encoding=json; for Eris or Oceanic, remove erlpack.'));
    } else if (!encode) {
      socket.refuse(new Refusal(code, 'That compression is not supported. Use zlib-stream, zstd-stream or none.'));
    }
    this.#limitUnauthenticated();
  }

  /** Closes the oldest one, so that sockets that never identify cannot keep a real bot out. */
  #limitUnauthenticated(): void {
    if (this.#sockets.size <= this.#maxUnauthenticated) return;
    const unauthenticated = [...this.#sockets].filter(({ isAuthenticated }) => !isAuthenticated);
    const [oldest] = unauthenticated;
    if (!oldest || unauthenticated.length <= this.#maxUnauthenticated) return;
    this.#sockets.delete(oldest);
    oldest.refuse(new Refusal(CloseCode.RateLimited, 'Too many sockets have not identified. Identify after Hello.'));
  }
}
