import { isJsonObject } from '../core.ts';
import { SlidingCount } from '../records/ring.ts';
import type { ViolationKind } from '../records/violations.ts';
import { runCommand } from './commands.ts';
import type { Gateway } from './gateway.ts';
import { identify, resume } from './handshake.ts';
import type { Session } from './session.ts';
import type { Wire } from './wire.ts';

/**
 * The close codes after which a session cannot be resumed.
 * @see https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes
 */
const ENDS_SESSION = new Set([1000, 1001, 4003, 4004, 4007, 4009, 4010, 4011, 4012, 4013, 4014]);

/**
 * One client's WebSocket. It checks the size, rate and format of each payload that the client sends, expects
 * heartbeats, and passes the other payloads to the handshake or to the gateway commands.
 * @see https://discord.com/developers/docs/events/gateway#rate-limiting
 */
export class Connection {
  readonly gateway: Gateway;
  readonly wire: Wire;
  readonly onResumeUrl: boolean;
  readonly presenceUpdates: SlidingCount = new SlidingCount();
  session: Session | undefined;
  acknowledges = true;
  /** True after the client was sent Invalid Session. A command that it sent before reading that is not a violation. */
  invalidated = false;
  readonly #sends = new SlidingCount();
  #cancelDeadline: (() => void) | undefined;
  #closedByUs = false;

  constructor(gateway: Gateway, wire: Wire, onResumeUrl: boolean) {
    this.gateway = gateway;
    this.wire = wire;
    this.onResumeUrl = onResumeUrl;
  }

  hello(): void {
    this.wire.send(10, JSON.stringify({ heartbeat_interval: this.gateway.core.settings.heartbeatIntervalMs }));
    this.#expectHeartbeat();
  }

  receive(bytes: Buffer): void {
    if (this.#closedByUs || this.wire.silent) return;
    const { settings, clock } = this.gateway.core;
    if (bytes.length > settings.maxPayloadBytes) {
      this.refuse(4002, 'payload-too-large', `a payload of ${bytes.length} bytes`);
    } else if (this.#sends.add(clock.now(), settings.sendWindowMs) > settings.sendLimit) {
      this.refuse(4008, 'send-limit', `more than ${settings.sendLimit} sends in ${settings.sendWindowMs} ms`);
    } else {
      const payload = parse(bytes);
      if (isJsonObject(payload) && typeof payload.op === 'number') this.#handle(payload.op, payload.d);
      else this.refuse(4002, 'bad-payload', 'a payload that is not a JSON object with an op');
    }
  }

  /** Records a violation and closes the connection because of it. */
  refuse(code: number, kind: ViolationKind, detail: string): void {
    this.blame(kind, detail);
    this.close(code, kind);
  }

  blame(kind: ViolationKind, detail: string): void {
    this.gateway.core.violations.add(kind, this.session ? `shard ${this.session.shardId}: ${detail}` : detail);
  }

  close(code: number, reason = ''): void {
    this.#closedByUs = true;
    // The session survives when the server closes with 1000 or 1001. Those codes end it only when the client sends
    // them.
    this.#release(code >= 4000 && ENDS_SESSION.has(code));
    this.wire.close(code, reason);
  }

  /** Drops the TCP connection without a close frame. The session can still be resumed. */
  cut(): void {
    this.#closedByUs = true;
    this.#release(false);
    this.wire.cut();
  }

  /**
   * Sends Invalid Session (op 9) and takes the session off this connection.
   * @see https://discord.com/developers/docs/events/gateway-events#invalid-session
   */
  invalidate(resumable: boolean): void {
    this.invalidated = true;
    this.wire.send(9, String(resumable));
    this.#release(!resumable);
    this.#expectHeartbeat();
  }

  /** Called when the WebSocket has closed, whichever side closed it. */
  closed(code: number): void {
    this.#release(!this.#closedByUs && !this.wire.silent && (code === 1000 || code === 1001));
  }

  #release(endSession: boolean): void {
    const { session } = this;
    this.#cancelDeadline?.();
    this.session = undefined;
    if (session && endSession) this.gateway.sessions.end(session);
    else if (session) this.gateway.sessions.detach(session);
  }

  #handle(op: number, data: unknown): void {
    const { core } = this.gateway;
    if (op !== 1) this.gateway.record(op, data, this.session);
    if (op === 1) {
      core.stats.heartbeats++;
      this.#expectHeartbeat();
      if (data !== null && !Number.isInteger(data)) this.blame('bad-payload', 'a heartbeat needs a seq or null');
      if (this.acknowledges) this.wire.send(11, 'null');
    } else if (![2, 3, 4, 6, 8, 31, 43].includes(op) || !isJsonObject(data)) {
      this.refuse(4001, 'bad-payload', `op ${op} is unknown, or its d is not an object`);
    } else if (op === 2 || op === 6) {
      if (op === 2) core.stats.identifies++;
      if (this.session) this.refuse(4005, 'identify-twice', `op ${op} on a connection that has a session`);
      else (op === 2 ? identify : resume)(this, data);
    } else if (this.session) runCommand(this, this.session, op, data);
    else if (this.invalidated) this.close(4003);
    else this.refuse(4003, 'not-authenticated', `op ${op} before Identify`);
  }

  /**
   * Restarts the deadline for the client's next heartbeat.
   * @see https://discord.com/developers/docs/events/gateway#sending-heartbeats
   */
  #expectHeartbeat(): void {
    const { settings, clock } = this.gateway.core;
    const allowedMs = settings.heartbeatIntervalMs * settings.heartbeatGrace;
    this.#cancelDeadline?.();
    this.#cancelDeadline = clock.after(allowedMs, () => {
      if (this.wire.silent || !this.acknowledges) return;
      this.refuse(4009, 'heartbeat-missed', `no heartbeat for ${allowedMs} ms`);
    });
  }
}

function parse(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    // The caller records the invalid JSON as a violation.
    return undefined;
  }
}
