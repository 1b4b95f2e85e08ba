import type { Duplex } from 'node:stream';
import { type CancelTimer, runInBackground } from '@shardyard/async';
import { GatewayCloseCodes as CloseCode, GatewayOpcodes as Op } from 'discord-api-types/v10';
import type { WebSocket } from 'ws';
import type { ProxyDeps } from '../proxy-deps.ts';
import { Session, type SessionSocket } from '../session/session.ts';
import type { Encoder } from './encoders.ts';
import { type Frame, type Identify, parseFrame, type Resume } from './parse-frame.ts';
import { Refusal } from './refusal.ts';
import { toFrames } from './to-frames.ts';

/** Discord's usual interval. */
const HEARTBEAT_INTERVAL_MS = 41_250;
const HEARTBEAT_TIMEOUT_MS = 2 * HEARTBEAT_INTERVAL_MS;
/** Seyfert misses a Hello that arrives together with the HTTP response. */
const HELLO_DELAY_MS = 100;
/** Some libraries wait 5 s between connecting and identifying. */
const IDENTIFY_TIMEOUT_MS = 30_000;
const MAX_FRAMES_WITHOUT_SESSION = 10;
/** Heartbeat ACKs and pongs that wait to be written. Each takes far more memory than its few bytes. */
const MAX_UNWRITTEN_REPLIES = 1_000;
/** Events stop far below this. It is reached only by a bot that acknowledges events that it has not read. */
const MAX_BUFFERED_BYTES = 128 * 1024 * 1024;
/** How long a bot has to answer a close frame. */
const CLOSE_TIMEOUT_MS = 1_000;

const withoutEvent = (op: number, d: unknown): string => JSON.stringify({ t: null, s: null, op, d });

/**
 * One bot's WebSocket. It handles Hello, heartbeats and the token, and starts a `Session` at Identify or Resume:
 * https://discord.com/developers/docs/events/gateway#connection-lifecycle
 */
export class BotSocket implements SessionSocket {
  session: Session | undefined;
  /** Whether the bot has sent a valid token on this socket. */
  isAuthenticated = false;
  /** Resolves when the socket has closed and its session has saved its progress. */
  readonly ended: Promise<void>;
  readonly #deps: ProxyDeps;
  readonly #webSocket: WebSocket;
  readonly #tcpSocket: Duplex;
  readonly #encode: Encoder;
  #cancelDeadline: CancelTimer = () => {};
  /** Undefined once Hello has been sent. */
  #cancelHello: CancelTimer | undefined;
  #framesWithoutSession = 0;
  #unwrittenReplies = 0;
  #owesHeartbeatAck = false;
  #isClosing = false;
  #lastPing: { readonly id: number; readonly onPong?: () => void } = { id: 0 };

  constructor(deps: ProxyDeps, webSocket: WebSocket, tcpSocket: Duplex, encode: Encoder) {
    this.#deps = deps;
    this.#webSocket = webSocket;
    this.#tcpSocket = tcpSocket;
    this.#encode = encode;
    this.#cancelHello = deps.clock.after(HELLO_DELAY_MS, () => this.#sendHelloOnce());
    this.#expectIdentify();
    webSocket.on('message', (data) => this.#receive(String(data)));
    webSocket.on('pong', (data) => this.#receivePong(Number(String(data))));
    webSocket.on('ping', (data) => this.#reply((onWritten) => webSocket.pong(data, false, onWritten)));
    // `ws` reports a frame that is too large or malformed in this way. It has then sent a close frame itself.
    webSocket.on('error', ({ message }) =>
      this.refuse(new Refusal(CloseCode.DecodeError, `${message}. Send valid frames of at most 4096 bytes.`)),
    );
    this.ended = new Promise((resolve) => {
      webSocket.on('close', () => {
        this.#cancelHello?.();
        this.#cancelDeadline();
        resolve(this.session?.end({ isClosedByBot: !this.#isClosing }));
      });
    });
    runInBackground(this.ended);
  }

  send(payloads: readonly string[]): void {
    if (!this.#isWritable()) return;
    // Without compression of its own, `ws` writes each frame at once, so these frames cannot overtake any of its own.
    this.#tcpSocket.write(toFrames(payloads.map((payload) => this.#encode(payload))));
  }

  ping(onPong: () => void): void {
    this.#lastPing = { id: this.#lastPing.id + 1, onPong };
    if (this.#isWritable()) this.#webSocket.ping(String(this.#lastPing.id));
  }

  /** Ends the session and tells the bot to identify again. Some libraries do that on this same socket. */
  invalidateSession(): void {
    const { session } = this;
    if (!session || this.#isClosing) return;
    this.session = undefined;
    runInBackground(session.end({ isClosedByBot: false }));
    this.send([withoutEvent(Op.InvalidSession, false)]);
    this.#expectIdentify();
  }

  /** Tells the bot to reconnect and resume, which it can do at any instance. */
  requestReconnect(): void {
    if (this.#isClosing) return;
    if (!this.session) {
      this.close(CloseCode.UnknownError, 'This instance is stopping. Connect again.');
      return;
    }
    this.#isClosing = true;
    runInBackground(this.session.end({ isClosedByBot: false }));
    this.send([withoutEvent(Op.Reconnect, null)]);
    this.#setDeadline(CLOSE_TIMEOUT_MS, () => this.close(CloseCode.UnknownError, 'This instance is stopping. Resume.'));
  }

  refuse(refusal: Refusal): void {
    if (this.#isClosing) return;
    this.#deps.recordRefusal(refusal);
    this.close(refusal.closeCode, refusal.closeReason);
  }

  close(code: number, reason: string): void {
    this.#isClosing = true;
    if (this.session) runInBackground(this.session.end({ isClosedByBot: false }));
    this.#webSocket.close(code, reason);
    this.#setDeadline(CLOSE_TIMEOUT_MS, () => this.#webSocket.terminate());
  }

  #sendHelloOnce(): void {
    if (!this.#cancelHello) return;
    this.#cancelHello();
    this.#cancelHello = undefined;
    this.send([withoutEvent(Op.Hello, { heartbeat_interval: HEARTBEAT_INTERVAL_MS })]);
  }

  /** Answers a heartbeat or a ping, but only after a valid token. */
  #reply(write: (onWritten: () => void) => void): void {
    if (!this.isAuthenticated || !this.#isWritable()) return;
    if (++this.#unwrittenReplies <= MAX_UNWRITTEN_REPLIES) write(() => this.#unwrittenReplies--);
    else
      this.refuse(
        new Refusal(CloseCode.RateLimited, 'The bot sends heartbeats or pings faster than it reads. Send fewer.'),
      );
  }

  #isWritable(): boolean {
    if (this.#webSocket.bufferedAmount > MAX_BUFFERED_BYTES) this.#webSocket.terminate();
    return this.#webSocket.readyState === this.#webSocket.OPEN;
  }

  /** A socket has one deadline at a time: for its Identify, for its next heartbeat, or for closing. */
  #setDeadline(delayMs: number, onDeadline: () => void): void {
    this.#cancelDeadline();
    if (this.#webSocket.readyState === this.#webSocket.CLOSED) return;
    this.#cancelDeadline = this.#deps.clock.after(delayMs, onDeadline);
  }

  #expectIdentify(): void {
    this.#framesWithoutSession = 0;
    this.#setDeadline(IDENTIFY_TIMEOUT_MS, () =>
      this.refuse(new Refusal(CloseCode.NotAuthenticated, 'No Identify or Resume came within 30 s.')),
    );
  }

  #expectHeartbeat(): void {
    this.#setDeadline(HEARTBEAT_TIMEOUT_MS, () =>
      this.refuse(new Refusal(CloseCode.UnknownError, 'The bot has stopped sending heartbeats. Resume.')),
    );
  }

  #receivePong(id: number): void {
    const { id: expectedId, onPong } = this.#lastPing;
    if (id !== expectedId) return;
    this.#lastPing = { id };
    onPong?.();
  }

  #receive(text: string): void {
    if (this.#isClosing) return;
    try {
      this.#handle(parseFrame(text));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.refuse(error);
    }
  }

  #handle(frame: Frame): void {
    const { session } = this;
    if (!session && ++this.#framesWithoutSession > MAX_FRAMES_WITHOUT_SESSION) {
      throw new Refusal(CloseCode.NotAuthenticated, 'Send Identify or Resume first.');
    }
    if (frame.kind === 'heartbeat') this.#receiveHeartbeat(frame.sequence);
    else if (frame.kind === 'identify' || frame.kind === 'resume') this.#startSession(frame);
    else if (session) session.runCommand(frame);
    // A command can cross an Invalid Session on its way here. It is then dropped, and the bot identifies next.
    else if (!this.isAuthenticated) throw new Refusal(CloseCode.NotAuthenticated, 'Send Identify or Resume first.');
  }

  #receiveHeartbeat(sequence: number): void {
    // discord.py sends a heartbeat before it identifies. The ACK waits, because only Hello is sent before a token.
    this.#owesHeartbeatAck = !this.isAuthenticated;
    this.#reply((onWritten) => this.#webSocket.send(this.#encode(withoutEvent(Op.HeartbeatAck, null)), onWritten));
    if (!this.session || this.#isClosing) return;
    this.session.dispatcher.onHeartbeat(sequence);
    this.#expectHeartbeat();
  }

  #startSession(frame: ({ kind: 'identify' } & Identify) | ({ kind: 'resume' } & Resume)): void {
    if (this.session) throw new Refusal(CloseCode.AlreadyAuthenticated, 'This socket already has a session.');
    if (!this.#deps.isValidToken(frame.token)) {
      throw new Refusal(CloseCode.AuthenticationFailed, "The token is wrong. Send the bot's token, or PROXY_SECRET.");
    }
    this.isAuthenticated = true;
    // A bot may identify without waiting for Hello, which must still be the first payload that it gets.
    this.#sendHelloOnce();
    if (this.#owesHeartbeatAck) this.#receiveHeartbeat(0);
    this.session = new Session(this.#deps, this, frame);
    this.#expectHeartbeat();
  }
}
