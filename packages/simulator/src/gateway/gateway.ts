import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import {
  ApplicationFlags,
  GatewayCloseCodes as CloseCode,
  GatewayOpcodes,
  GatewayIntentBits as Intent,
} from 'discord-api-types/v10';
import { type WebSocket, WebSocketServer } from 'ws';
import { type Core, isJsonObject } from '../core.ts';
import { RANDOM_STREAM, Random } from '../random.ts';
import { Queue } from '../records/queue.ts';
import { without } from '../world/payloads.ts';
import type { World } from '../world/world.ts';
import type { GatewayState } from './client-connection.ts';
import { createCompressor, zstdAvailable } from './compression.ts';
import { Connection } from './connection.ts';
import { type Codec, FrameSender } from './frame-sender.ts';
import { type HandshakeFaults, NO_HANDSHAKE_FAULTS } from './handshake-faults.ts';
import { IdentifyLimits } from './identify-limits.ts';
import type { Session } from './session.ts';
import { Sessions } from './sessions.ts';

/** A payload that a client sent, other than a heartbeat. Tokens are left out. */
export interface ReceivedPayload {
  readonly op: number;
  readonly d: unknown;
  readonly shardId: number | undefined;
  /** When the payload arrived, in milliseconds on the simulator's clock. */
  readonly at: number;
}

/** Discord recommends about one shard for this many guilds. */
const GUILDS_PER_RECOMMENDED_SHARD = 1000;

/**
 * The simulated gateway. It accepts WebSocket connections and holds the sessions and limits that they share. Tests
 * reach it through `GatewayControl`.
 * @see https://discord.com/developers/docs/events/gateway
 */
export class Gateway implements GatewayState {
  readonly core: Core;
  readonly world: World;
  readonly sessions: Sessions;
  readonly identifyLimits: IdentifyLimits;
  readonly random: Random;
  readonly connections: Set<Connection> = new Set();
  readonly allMembersRequestedAt: Map<string, number> = new Map();
  readonly received: Queue<ReceivedPayload> = new Queue();
  handshakeFaults: HandshakeFaults = NO_HANDSHAKE_FAULTS;
  url = '';
  resumeUrl = '';
  readonly #server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: 2 ** 24 });
  #resumeUrlFailedAt = -Infinity;

  constructor(world: World) {
    this.core = world.core;
    this.world = world;
    this.sessions = new Sessions(world);
    this.identifyLimits = new IdentifyLimits(world.core);
    this.random = new Random(world.core.settings.seed, RANDOM_STREAM.gateway);
    world.eventSink = this.sessions;
  }

  /**
   * False if a connection to the resume URL recently met an injected fault. A client may then resume on the base URL.
   */
  get resumeUrlWorks(): boolean {
    return this.core.clock.now() - this.#resumeUrlFailedAt > this.core.settings.resumeWindowMs;
  }

  /** The shard count that `GET /gateway/bot` recommends. */
  get recommendedShards(): number {
    const { shards, shardMultiple } = this.core.settings;
    const neededShards = shards || this.world.guildIds.length / GUILDS_PER_RECOMMENDED_SHARD;
    // Round up to a multiple of `shardMultiple`.
    return Math.max(1, Math.ceil(neededShards / shardMultiple)) * shardMultiple;
  }

  /** The application flags that tell a bot which privileged intents it has been granted. */
  get applicationFlags(): number {
    const granted = this.core.settings.privilegedIntents;
    return (
      (granted & Intent.GuildPresences ? ApplicationFlags.GatewayPresenceLimited : 0) |
      (granted & Intent.GuildMembers ? ApplicationFlags.GatewayGuildMembersLimited : 0) |
      (granted & Intent.MessageContent ? ApplicationFlags.GatewayMessageContentLimited : 0)
    );
  }

  /** Handles an HTTP upgrade request, and applies the current handshake faults to it. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer, onResumeUrl: boolean): void {
    const faults = this.handshakeFaults;
    this.core.stats.connections++;
    // A client that resets its socket is not a failure of the simulator, so the error is not reported.
    socket.on('error', () => socket.destroy());
    const hasNoFaults = Object.values(faults).every((fault) => !fault);
    if (onResumeUrl && !hasNoFaults) this.#resumeUrlFailedAt = this.core.clock.now();
    const accept = (): void =>
      this.#server.handleUpgrade(request, socket, head, (webSocket) => {
        const query = new URLSearchParams(request.url?.split('?')[1]);
        this.#startHandshake(this.#connect(webSocket, socket, query, onResumeUrl), query, faults);
      });
    if (faults.refuse || (faults.deadResumeUrl && onResumeUrl)) socket.destroy();
    else if (faults.retryAfterMs > 0) {
      const seconds = Math.ceil(faults.retryAfterMs / 1000);
      socket.end(`HTTP/1.1 429 Too Many Requests\r\nRetry-After: ${seconds}\r\nContent-Length: 0\r\n\r\n`);
    } else if (faults.upgradeDelayMs > 0) this.core.clock.after(faults.upgradeDelayMs, accept);
    else accept();
  }

  recordPayload(op: number, data: unknown, session: Session | undefined): void {
    const d = isJsonObject(data) ? without(data, 'token') : data;
    this.received.push(
      { op, d, shardId: session?.shardId, at: this.core.clock.now() },
      this.core.settings.requestsKept,
    );
  }

  /**
   * Revokes the bot's token and ends all its sessions, as Discord does when a bot exceeds its identify budget.
   * @see https://discord.com/developers/docs/events/gateway#identifying
   */
  resetToken(): void {
    this.core.accounts.revoke(this.core.accounts.main.token);
    for (const connection of this.connections) connection.close(CloseCode.AuthenticationFailed, 'token reset');
    for (const session of this.sessions.list()) this.sessions.end(session);
  }

  close(): void {
    for (const connection of this.connections) connection.cut();
    for (const session of this.sessions.list()) this.sessions.end(session);
  }

  #connect(webSocket: WebSocket, socket: Duplex, query: URLSearchParams, onResumeUrl: boolean): Connection {
    const { settings } = this.core;
    const sender = new FrameSender(webSocket, socket, settings, this.random, this.#codec(query.get('compress')));
    const connection = new Connection(this, sender, onResumeUrl);
    this.connections.add(connection);
    webSocket.on('message', (bytes) => connection.receive(bytes as Buffer));
    webSocket.on('error', (error) => connection.recordViolation('bad-payload', error.message));
    webSocket.on('close', (code) => {
      this.connections.delete(connection);
      connection.closed(code);
    });
    return connection;
  }

  #codec(scheme: string | null): Codec | undefined {
    if (!isSupportedCompression(scheme)) return undefined;
    return { scheme, compressor: createCompressor(scheme, this.core.settings.compressionLevel) };
  }

  /** Checks the URL's query, and then sends Hello unless a fault prevents it. */
  #startHandshake(connection: Connection, query: URLSearchParams, faults: HandshakeFaults): void {
    const compress = query.get('compress');
    if (!['9', '10'].includes(query.get('v') ?? '')) {
      connection.closeForViolation(
        CloseCode.InvalidAPIVersion,
        'gateway-query',
        `v=${query.get('v')} is not a supported API version`,
      );
    } else if (query.get('encoding') !== 'json' || (compress !== null && !isSupportedCompression(compress))) {
      connection.closeForViolation(
        CloseCode.DecodeError,
        'gateway-query',
        `${query}: only JSON is supported, and zstd-stream needs Node 22.15`,
      );
    } else if (faults.reconnectInsteadOfHello) connection.sender.send(GatewayOpcodes.Reconnect, 'null');
    else if (faults.helloDelayMs === Infinity) connection.sender.silent = true;
    else if (faults.helloDelayMs === 0) connection.hello();
    else {
      this.core.clock.after(faults.helloDelayMs, () => {
        if (connection.sender.open) connection.hello();
      });
    }
  }
}

function isSupportedCompression(scheme: string | null): scheme is 'zlib-stream' | 'zstd-stream' {
  return scheme === 'zlib-stream' || (scheme === 'zstd-stream' && zstdAvailable);
}
