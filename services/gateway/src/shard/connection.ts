import { once } from 'node:events';
import { type BotStatusUpdate, DiscordenoShard, type ShardSocketRequest } from '@discordeno/gateway';
import { type CancelTimer, type Clock, Limiter, withTimeout } from '@shardyard/async';
import type { Presence } from '@shardyard/clients/gateway';
import { retryAfterMs } from '@shardyard/clients/gateway-info';
import { HttpsProxyError, type ProxySettings, proxyFor } from '@shardyard/clients/https-proxy';
import { GatewayOpcodes as Op } from 'discord-api-types/v10';
import WebSocket from 'ws';
import { createDecoder, type DecoderMode } from '../frames/create-decoder.ts';
import { type Compression, type Decoder, MAX_PAYLOAD_BYTES } from '../frames/decoder.ts';
import { FrameError } from '../frames/frame-error.ts';
import { Field, FrameScanner } from '../frames/frame-scanner.ts';
import {
  CloseCode,
  type CloseReason,
  reasonForCloseCode,
  reasonForInvalidSession,
  reasonForRefusedUpgrade,
} from './close-reason.ts';
import { Heartbeat } from './heartbeat.ts';

/** The options that are the same for every connection of an instance. */
export interface ConnectionSettings {
  readonly token: string;
  readonly intents: number;
  readonly largeThreshold: number;
  readonly compression: Compression;
  readonly decoderMode: DecoderMode;
  readonly clock: Clock;
  readonly random: () => number;
  readonly proxySettings?: ProxySettings;
}

export interface ConnectionOptions extends ConnectionSettings {
  readonly url: string;
  readonly shard: readonly [id: number, count: number];
  readonly presence: () => Presence;
  /** Called just before Identify or Resume is sent. If it returns false, the connection ends instead. */
  readonly mayAuthenticate: () => boolean;
  /** The `d` of a heartbeat. Discord may drop the events up to it from its replay. */
  readonly confirmedSequence: () => number | null;
  /** The frame is overwritten once this returns. */
  readonly onDispatch: (frame: FrameScanner) => void;
  readonly onLatency: (ms: number) => void;
  readonly traffic: { receivedBytes: number; decodedBytes: number };
}

type PauseCause = 'backpressure' | 'decoder';

const HELLO_TIMEOUT_MS = 10_000;
/**
 * The longest wait for READY, or for the next event that a resume replays. In an outage the session comes late, and a
 * new connection would only spend another identify. A dead connection is noticed much sooner, by its heartbeats.
 */
const READY_TIMEOUT_MS = 600_000;
/** A handshake that takes longer than this is reported. */
const SLOW_HANDSHAKE_MS = 10_000;
const CLOSE_TIMEOUT_MS = 1_000;
/** https://discord.com/developers/docs/events/gateway#rate-limiting */
const SEND_LIMIT = { times: 120, perMs: 60_000, resetOffsetMs: 1_000 };
/** The sends that are reserved for the extra heartbeats of `catchUp`. */
const EXTRA_HEARTBEATS = 8;

/** Scanning is synchronous, so all connections share one scanner. */
const frame = new FrameScanner();
const ignore = (): void => {};
const SILENT_LOGGER = { debug: ignore, info: ignore, warn: ignore, error: ignore, fatal: ignore };

/**
 * One WebSocket to Discord, from `start()` until `ended` resolves. It is never reused and never reconnects, so no data
 * from an old connection can reach a new one.
 *
 * Discordeno's shard builds the Identify and Resume payloads. Its socket handling, reconnecting, decompression,
 * heartbeat and send queue are all replaced.
 */
export class Connection extends DiscordenoShard {
  readonly ended: Promise<CloseReason>;
  /** Limits the rate of commands. It is created at Hello, whose interval decides how many sends the heartbeats need. */
  sendLimiter: Limiter | undefined;
  readonly #options: ConnectionOptions;
  readonly #decoder: Decoder;
  readonly #extraHeartbeats: Limiter;
  /** The socket is read only while this is empty. */
  readonly #pausedBy = new Set<PauseCause>();
  #webSocket: WebSocket | undefined;
  #heartbeat: Heartbeat | undefined;
  #stage: 'awaiting-hello' | 'authenticating' | 'ready' | 'ended' = 'awaiting-hello';
  #helloAt = 0;
  #refusal: CloseReason | undefined;
  #resolveEnded: (closeReason: CloseReason) => void = ignore;
  #onHello: () => void = ignore;
  #cancelDeadline: CancelTimer = ignore;
  #closed: Promise<unknown> = Promise.resolve();

  constructor(options: ConnectionOptions) {
    const { token, intents, url } = options;
    const [id, totalShards] = options.shard;
    const properties = { os: process.platform, browser: 'shardyard', device: 'shardyard' };
    super({
      id,
      connection: {
        token,
        intents,
        url,
        properties,
        totalShards,
        version: 10,
        compress: false,
        transportCompression: null,
      },
      events: {},
      logger: SILENT_LOGGER,
    });
    this.#options = options;
    this.#decoder = createDecoder(options.compression, options.decoderMode, {
      onPayload: (bytes, length) => this.#handlePayload(bytes, length),
      onError: (error) => this.end({ reason: 'bad-frame', next: 'resume', detail: error.message }),
      onBacklog: (isFull) => this.#setPausedBy('decoder', isFull),
    });
    this.#extraHeartbeats = new Limiter({ ...SEND_LIMIT, times: EXTRA_HEARTBEATS, clock: options.clock });
    this.ended = new Promise((resolve) => {
      this.#resolveEnded = resolve;
    });
  }

  get hasReceivedHello(): boolean {
    return this.sendLimiter !== undefined;
  }

  get hasEnded(): boolean {
    return this.#stage === 'ended';
  }

  get isReady(): boolean {
    return this.#stage === 'ready' && this.isOpen();
  }

  /** Says what the connection waits for, or why it was refused, if the operator should know. */
  get problem(): string | undefined {
    const isSlow = this.#options.clock.now() - this.#helloAt >= SLOW_HANDSHAKE_MS;
    if (this.#stage !== 'authenticating' || !isSlow || this.#pausedBy.size > 0) return this.#refusal?.detail;
    return 'Discord is slow to start the session, as in an outage. The shard stays connected and waits.';
  }

  override get connectionUrl(): string {
    const { compression, url: base } = this.#options;
    const url = new URL(base);
    url.searchParams.set('v', String(this.connection.version));
    url.searchParams.set('encoding', 'json');
    if (compression !== 'none') url.searchParams.set('compress', compression);
    return url.href;
  }

  /** Resumes the session if there is one, and identifies if not. */
  start(session: { readonly id: string; readonly sequence: number } | undefined): void {
    this.sessionId = session?.id;
    this.previousSequenceNumber = session?.sequence ?? null;
    // Discordeno's promise settles only if the handshake succeeds, so `ended` is what callers wait for.
    const handshake = session ? this.resume() : this.identify();
    handshake.catch((error: Error) => {
      this.end({ reason: 'error', next: 'resume', detail: error.message });
    });
  }

  /** Resolves at Hello, and never if the connection ends first. */
  override connect(): Promise<this> {
    this.#restartDeadline(HELLO_TIMEOUT_MS);
    let detail: string | undefined;
    const url = new URL(this.connectionUrl);
    const connector = proxyFor(url, this.#options.proxySettings ?? {})?.connector(url);
    const options = {
      perMessageDeflate: false,
      maxPayload: MAX_PAYLOAD_BYTES,
      skipUTF8Validation: true,
      // Node also accepts a function that passes the socket to a callback, which the types of `ws` leave out.
      createConnection: connector as WebSocket.ClientOptions['createConnection'],
    };
    this.#webSocket = new WebSocket(url, options)
      .on('message', (message: Buffer) => this.#handleMessage(message))
      .on('unexpected-response', (_request, { statusCode, headers }) => {
        this.#refusal = reasonForRefusedUpgrade(statusCode, retryAfterMs(headers['retry-after'], headers.date));
        this.end(this.#refusal);
      })
      .on('error', (error: NodeJS.ErrnoException) => {
        detail = error.message || error.code;
        if (error instanceof HttpsProxyError) this.#refusal = { reason: 'refused', next: 'resume', detail };
        if (error.code?.startsWith('WS_ERR')) this.#endAfterDelivery({ reason: 'bad-frame', next: 'resume', detail });
      })
      .on('close', (code) => this.#endAfterDelivery({ detail, ...reasonForCloseCode(code) }));
    this.socket = this.#webSocket as unknown as DiscordenoShard['socket'];
    return new Promise((resolve) => {
      this.#onHello = () => resolve(this);
    });
  }

  override async makePresence(): Promise<BotStatusUpdate> {
    return this.#options.presence() as unknown as BotStatusUpdate;
  }

  /**
   * Discordeno calls this only for Identify and Resume, which never wait for the send limit. This override adds
   * `large_threshold`, which Discordeno omits. It also sends the token without Discordeno's `Bot ` prefix.
   */
  override async send({ op, d }: ShardSocketRequest): Promise<void> {
    // After `end`, the `sendText` below sends nothing.
    if (!this.#options.mayAuthenticate()) this.end({ reason: 'too-late', next: 'resume' });
    const { token, largeThreshold } = this.#options;
    const extra = Number(op) === Op.Identify ? { large_threshold: largeThreshold } : {};
    this.sendText(JSON.stringify({ op, d: { ...(d as object), ...extra, token } }));
  }

  override startHeartbeating(intervalMs: number): void {
    const { clock, random, onLatency } = this.#options;
    const regularHeartbeats = Math.ceil((SEND_LIMIT.perMs + SEND_LIMIT.resetOffsetMs) / intervalMs);
    // One more send is reserved for Identify or Resume.
    const times = Math.max(1, SEND_LIMIT.times - regularHeartbeats - EXTRA_HEARTBEATS - 1);
    this.sendLimiter = new Limiter({ ...SEND_LIMIT, times, clock });
    this.#heartbeat = new Heartbeat({
      clock,
      intervalMs,
      random,
      onLatency,
      send: () => {
        if (this.#webSocket?.isPaused) this.#heartbeat?.markAlive();
        this.sendText(JSON.stringify({ op: Op.Heartbeat, d: this.#options.confirmedSequence() }));
      },
      onZombie: () => this.end({ reason: 'zombie', next: 'resume' }),
    });
  }

  sendText(text: string): void {
    if (this.#stage !== 'ended' && this.isOpen()) this.#webSocket?.send(text);
  }

  /** Called when READY or RESUMED has arrived. */
  markReady(): void {
    if (this.#stage !== 'authenticating') return;
    this.#stage = 'ready';
    this.#cancelDeadline();
  }

  /**
   * Stops or continues reading the socket. While it is paused, the events wait in the network's buffers, and heartbeats are still
   * sent.
   */
  setPaused(isPaused: boolean): void {
    this.#setPausedBy('backpressure', isPaused);
  }

  /** Resolves with true once everything that Discord has sent so far has arrived. */
  async catchUp(): Promise<boolean> {
    if (!this.isReady || !this.#heartbeat) return false;
    const roundTrip = this.#heartbeat.nextRoundTrip();
    // If both limits are used up, the next regular heartbeat serves instead.
    if (this.sendLimiter?.tryAcquire() || this.#extraHeartbeats.tryAcquire()) this.#heartbeat.beat();
    return roundTrip;
  }

  /** Closes the connection. No event is delivered after this. If it is called twice, the first reason counts. */
  end(closeReason: CloseReason, code: number = CloseCode.keepSession): void {
    if (this.#stage === 'ended') return;
    this.#stage = 'ended';
    this.#cancelDeadline();
    this.#heartbeat?.stop();
    this.#decoder.close();
    this.#resolveEnded(closeReason);
    const webSocket = this.#webSocket;
    if (!webSocket || webSocket.readyState === WebSocket.CLOSED) return;
    // A paused socket would never read Discord's answer to the close frame.
    webSocket.resume();
    webSocket.close(code);
    // Without an answer to the close frame, `ws` would keep the socket for 30 s. So any failure here destroys it.
    const closing = withTimeout(this.#options.clock, CLOSE_TIMEOUT_MS, 'Closing', once(webSocket, 'close'));
    this.#closed = closing.catch(() => webSocket.terminate());
  }

  /** After `end`, resolves once the socket is gone. */
  async whenClosed(): Promise<void> {
    await this.#closed;
  }

  /** The messages that arrived before the socket closed are delivered first, because a resume may not be possible. */
  #endAfterDelivery(closeReason: CloseReason): void {
    this.#decoder.afterDelivery(() => this.end(closeReason));
  }

  #setPausedBy(cause: PauseCause, isPaused: boolean): void {
    if (isPaused) this.#pausedBy.add(cause);
    else this.#pausedBy.delete(cause);
    if (this.#stage !== 'ended') {
      if (this.#pausedBy.size > 0) this.#webSocket?.pause();
      else this.#webSocket?.resume();
    }
    this.#heartbeat?.markAlive();
  }

  #handleMessage(message: Buffer): void {
    if (this.#stage === 'ended') return;
    this.#heartbeat?.markAlive();
    this.#options.traffic.receivedBytes += message.length;
    this.#decoder.push(message);
  }

  #handlePayload(bytes: Buffer, length: number): void {
    this.#options.traffic.decodedBytes += length;
    frame.scan(bytes, length);
    const op = frame.wholeNumber(Field.op);
    if (op === Op.Dispatch && this.#stage !== 'awaiting-hello') {
      if (this.#stage === 'authenticating') this.#restartDeadline(READY_TIMEOUT_MS);
      this.#options.onDispatch(frame);
    } else if (op === Op.HeartbeatAck) this.#heartbeat?.acknowledge();
    else if (op === Op.Heartbeat) this.#heartbeat?.beat();
    else if (op === Op.Reconnect) this.end({ reason: 'reconnect', next: 'resume' });
    else if (op === Op.InvalidSession) {
      this.end(reasonForInvalidSession(frame.parse(Field.d) === true, this.#options.random));
    } else if (op === Op.Hello && this.#stage === 'awaiting-hello') this.#handleHello();
  }

  #handleHello(): void {
    const intervalMs = (frame.parse(Field.d) as { heartbeat_interval?: unknown } | null)?.heartbeat_interval;
    if (typeof intervalMs !== 'number' || !(intervalMs >= 1)) throw new FrameError('Hello has no heartbeat interval');
    this.#stage = 'authenticating';
    this.#helloAt = this.#options.clock.now();
    this.#restartDeadline(READY_TIMEOUT_MS);
    this.startHeartbeating(intervalMs);
    this.#onHello();
  }

  /** Ends the connection after this time, unless it is paused, or the deadline is replaced or cancelled first. */
  #restartDeadline(timeoutMs: number): void {
    this.#cancelDeadline();
    this.#cancelDeadline = this.#options.clock.after(timeoutMs, () => {
      if (this.#pausedBy.size > 0) this.#restartDeadline(timeoutMs);
      else this.end({ reason: 'timeout', next: 'resume' });
    });
  }
}
