import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Admission } from '@shardyard/service/admission';
import { type Credentials, isInteraction } from '../discord/call.ts';
import { readRoute } from '../discord/route.ts';
import { isProxied, readTarget } from '../discord/target.ts';
import type { Meters } from '../meters.ts';
import type { Settings } from '../settings.ts';
import { readBody } from './body.ts';
import { Exchange, type Machinery } from './exchange.ts';
import { readWishes } from './headers.ts';
import { BAD_PATH, INTERNAL, type OwnError, QUEUE_FULL, STOPPING, sendError } from './own-errors.ts';
import { Room } from './room.ts';

export interface FrontDoorParts extends Machinery {
  readonly admission: Admission;
  readonly credentials: Credentials;
  readonly settings: Settings;
  readonly meters: Meters;
  readonly maxQueue: number;
  readonly maxBodyBytes: number;
}

const ignore = (): void => {};

/** Admits requests and keeps count of the open ones. */
export class FrontDoor {
  /** Oldest first. */
  readonly open: Set<Exchange> = new Set();
  /** Each connection, with its requests whose answers have not been delivered. */
  readonly connections: Map<Socket, Set<Exchange>> = new Map();
  /** While true, only interactions are taken: they cannot wait for a successor. */
  isDraining = false;
  readonly #parts: FrontDoorParts;
  /** Interactions have a room of their own, which no backlog can fill. */
  readonly #rooms: { readonly usual: Room; readonly interactions: Room };

  constructor(parts: FrontDoorParts) {
    const { maxQueue, maxBodyBytes } = parts;
    this.#parts = parts;
    this.#rooms = { usual: new Room(maxQueue, maxBodyBytes), interactions: new Room(maxQueue, maxBodyBytes) };
  }

  /** Takes Discord's paths before the server's own listener sees them, which spares each request a pass through Express. */
  attach(server: Server): void {
    const others = server.listeners('request')[0] as RequestListener;
    server.off('request', others);
    server.on('connection', (socket) => this.#exchangesOn(socket));
    server.on('request', (request, response) => {
      if (isProxied(request.url ?? '')) this.#takeSafely(request, response, ignore);
      else others(request, response);
    });
    server.on('checkContinue', (request, response) => {
      if (isProxied(request.url ?? '')) this.#takeSafely(request, response, () => response.writeContinue());
      else others(request, response);
    });
  }

  #exchangesOn(socket: Socket): Set<Exchange> {
    const known = this.connections.get(socket);
    if (known) return known;
    const exchanges = new Set<Exchange>();
    this.connections.set(socket, exchanges);
    // A pipelined request gets no event of its own when the connection goes.
    socket.once('close', () => {
      this.connections.delete(socket);
      for (const exchange of [...exchanges].reverse()) exchange.closed();
    });
    return exchanges;
  }

  #takeSafely(request: IncomingMessage, response: ServerResponse, invite: () => void): void {
    try {
      const error = this.#take(request, response, invite);
      if (!error) return;
      this.#parts.meters.turnedAway(error);
      sendError(response, error);
    } catch (error) {
      this.#parts.log.error({ err: error }, 'A request could not be taken in.');
      sendError(response, INTERNAL);
    }
  }

  #take(request: IncomingMessage, response: ServerResponse, invite: () => void): OwnError | undefined {
    const { admission, credentials, settings, meters } = this.#parts;
    const verdict = admission.admit(request);
    if (!verdict.ok) return verdict;
    const target = readTarget(request.url ?? '', settings);
    if (!target) return BAD_PATH;
    const wishes = readWishes(request);
    if ('status' in wishes) return wishes;
    const method = request.method ?? 'GET';
    const route = readRoute(method, target.path);
    const credential = credentials.pick(verdict, request.headers.authorization === undefined, route);
    if (this.isDraining) {
      response.shouldKeepAlive = false;
      if (!isInteraction(credential) || !request.socket.writable) return STOPPING;
    }
    const room = isInteraction(credential) ? this.#rooms.interactions : this.#rooms.usual;
    if (!room.tryEnter()) return QUEUE_FULL;

    const meter = meters.start(credential.label, method, route.label);
    const intake = { request, response, path: target.upstream, route, credential, wishes, meter };
    const exchange = new Exchange(this.#parts, intake, (over) => {
      this.open.delete(over);
      room.leave(over.bytesTaken);
    });
    const onSocket = this.#exchangesOn(request.socket).add(exchange);
    this.open.add(exchange);
    response.on('close', () => {
      onSocket.delete(exchange);
      exchange.closed();
    });
    readBody(request, room, exchange, invite);
    return undefined;
  }
}
