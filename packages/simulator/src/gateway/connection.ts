import { GatewayCloseCodes as CloseCode, GatewayOpcodes } from 'discord-api-types/v10';
import { isJsonObject } from '../core.ts';
import { SlidingCount } from '../records/sliding-count.ts';
import type { ViolationKind } from '../records/violations.ts';
import type { ClientConnection, GatewayState } from './client-connection.ts';
import { runCommand } from './commands.ts';
import type { FrameSender } from './frame-sender.ts';
import { identify, resume } from './handshake.ts';
import type { Session } from './session.ts';

/**
 * The close codes after which a session cannot be resumed.
 * @see https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes
 */
const SESSION_ENDING_CODES = new Set<number>([
  CloseCode.NotAuthenticated,
  CloseCode.AuthenticationFailed,
  CloseCode.InvalidSeq,
  CloseCode.SessionTimedOut,
  CloseCode.InvalidShard,
  CloseCode.ShardingRequired,
  CloseCode.InvalidAPIVersion,
  CloseCode.InvalidIntents,
  CloseCode.DisallowedIntents,
]);
/** WebSocket's "normal closure" and "going away". A client ends its session by closing with one of them. */
const CLIENT_SESSION_ENDING_CODES = new Set([1000, 1001]);
/** The opcodes that a client may send, besides Heartbeat. */
const CLIENT_OPCODES: readonly number[] = [
  GatewayOpcodes.Identify,
  GatewayOpcodes.PresenceUpdate,
  GatewayOpcodes.VoiceStateUpdate,
  GatewayOpcodes.Resume,
  GatewayOpcodes.RequestGuildMembers,
  GatewayOpcodes.RequestSoundboardSounds,
  GatewayOpcodes.RequestChannelInfo,
];

/**
 * One client's WebSocket. It checks the size, rate and format of each payload that the client sends, expects
 * heartbeats, and passes the other payloads to the handshake or to the gateway commands.
 * @see https://discord.com/developers/docs/events/gateway#rate-limiting
 */
export class Connection implements ClientConnection {
  readonly gateway: GatewayState;
  readonly sender: FrameSender;
  readonly onResumeUrl: boolean;
  readonly presenceUpdates: SlidingCount = new SlidingCount();
  session: Session | undefined;
  acknowledgesHeartbeats = true;
  ackDelayMs = 0;
  /** True after Invalid Session was sent. The client may not have read it yet, so a late command is not a violation. */
  invalidated = false;
  readonly #receivedPayloads = new SlidingCount();
  #cancelHeartbeatDeadline: (() => void) | undefined;
  /** Set while the answer to Identify or Resume is delayed. */
  #cancelHandshake: (() => void) | undefined;
  #closedByServer = false;

  constructor(gateway: GatewayState, sender: FrameSender, onResumeUrl: boolean) {
    this.gateway = gateway;
    this.sender = sender;
    this.onResumeUrl = onResumeUrl;
  }

  hello(): void {
    this.sender.send(
      GatewayOpcodes.Hello,
      JSON.stringify({ heartbeat_interval: this.gateway.core.settings.heartbeatIntervalMs }),
    );
    this.#expectHeartbeat();
  }

  receive(bytes: Buffer): void {
    if (this.#closedByServer || this.sender.silent) return;
    const { settings, clock } = this.gateway.core;
    if (bytes.length > settings.maxPayloadBytes) {
      this.closeForViolation(CloseCode.DecodeError, 'payload-too-large', `a payload of ${bytes.length} bytes`);
    } else if (this.#receivedPayloads.add(clock.now(), settings.sendWindowMs) > settings.sendLimit) {
      this.closeForViolation(
        CloseCode.RateLimited,
        'send-limit',
        `more than ${settings.sendLimit} sends in ${settings.sendWindowMs} ms`,
      );
    } else {
      const payload = tryParseJson(bytes);
      if (isJsonObject(payload) && typeof payload.op === 'number') this.#handle(payload.op, payload.d);
      else {
        this.closeForViolation(CloseCode.DecodeError, 'bad-payload', 'a payload that is not a JSON object with an op');
      }
    }
  }

  /** Records a violation and closes the connection because of it. */
  closeForViolation(code: number, kind: ViolationKind, detail: string): void {
    this.recordViolation(kind, detail);
    this.close(code, kind);
  }

  recordViolation(kind: ViolationKind, detail: string): void {
    this.gateway.core.violations.add(kind, this.session ? `shard ${this.session.shardId}: ${detail}` : detail);
  }

  close(code: number, reason = ''): void {
    this.#closedByServer = true;
    // The session survives when the server closes with 1000 or 1001. Those codes end it only when the client sends
    // them.
    this.#releaseSession(SESSION_ENDING_CODES.has(code));
    this.sender.close(code, reason);
  }

  /** Drops the TCP connection without a close frame. The session can still be resumed. */
  cut(): void {
    this.#closedByServer = true;
    this.#releaseSession(false);
    this.sender.cut();
  }

  /**
   * Sends Invalid Session (op 9) and takes the session off this connection.
   * @see https://discord.com/developers/docs/events/gateway-events#invalid-session
   */
  invalidate(resumable: boolean): void {
    this.invalidated = true;
    this.sender.send(GatewayOpcodes.InvalidSession, String(resumable));
    this.#releaseSession(!resumable);
    this.#expectHeartbeat();
  }

  /** Answers Identify or Resume after a delay, unless the connection ends first. */
  answerHandshake(delayMs: number, answer: () => void): void {
    if (delayMs === 0) answer();
    else {
      this.#cancelHandshake = this.gateway.core.clock.after(delayMs, () => {
        this.#cancelHandshake = undefined;
        answer();
      });
    }
  }

  /** Called when the WebSocket has closed, whichever side closed it. */
  closed(code: number): void {
    const clientEndedSession = !this.#closedByServer && !this.sender.silent && CLIENT_SESSION_ENDING_CODES.has(code);
    this.#releaseSession(clientEndedSession);
  }

  #releaseSession(endSession: boolean): void {
    const { session } = this;
    this.#cancelHeartbeatDeadline?.();
    this.#cancelHandshake?.();
    this.#cancelHandshake = undefined;
    this.session = undefined;
    if (session && endSession) this.gateway.sessions.end(session);
    else if (session) this.gateway.sessions.detach(session);
  }

  #handle(op: number, data: unknown): void {
    const { core } = this.gateway;
    if (op !== GatewayOpcodes.Heartbeat) this.gateway.recordPayload(op, data, this.session);
    if (op === GatewayOpcodes.Heartbeat) {
      core.stats.heartbeats++;
      this.#expectHeartbeat();
      if (data !== null && !Number.isInteger(data)) {
        this.recordViolation('bad-payload', 'a heartbeat needs a seq or null');
      }
      if (typeof data === 'number') this.session?.confirm(data);
      if (this.acknowledgesHeartbeats) this.#acknowledgeHeartbeat();
    } else if (!CLIENT_OPCODES.includes(op) || !isJsonObject(data)) {
      this.closeForViolation(CloseCode.UnknownOpcode, 'bad-payload', `op ${op} is unknown, or its d is not an object`);
    } else if (op === GatewayOpcodes.Identify || op === GatewayOpcodes.Resume) {
      if (op === GatewayOpcodes.Identify) core.stats.identifies++;
      if (this.session || this.#cancelHandshake) {
        this.closeForViolation(
          CloseCode.AlreadyAuthenticated,
          'identify-twice',
          `op ${op} on a connection that has a session`,
        );
      } else if (op === GatewayOpcodes.Identify) identify(this, data);
      else resume(this, data);
    } else if (this.session) runCommand(this, this.session, op, data);
    else if (this.invalidated) this.close(CloseCode.NotAuthenticated);
    else this.closeForViolation(CloseCode.NotAuthenticated, 'not-authenticated', `op ${op} before Identify`);
  }

  #acknowledgeHeartbeat(): void {
    const send = (): void => this.sender.send(GatewayOpcodes.HeartbeatAck, 'null');
    if (this.ackDelayMs === 0) send();
    else this.gateway.core.clock.after(this.ackDelayMs, send);
  }

  /**
   * Restarts the deadline for the client's next heartbeat.
   * @see https://discord.com/developers/docs/events/gateway#sending-heartbeats
   */
  #expectHeartbeat(): void {
    const { settings, clock } = this.gateway.core;
    const allowedMs = settings.heartbeatIntervalMs * settings.heartbeatGrace;
    this.#cancelHeartbeatDeadline?.();
    this.#cancelHeartbeatDeadline = clock.after(allowedMs, () => {
      if (this.sender.silent || !this.acknowledgesHeartbeats) return;
      this.closeForViolation(CloseCode.SessionTimedOut, 'heartbeat-missed', `no heartbeat for ${allowedMs} ms`);
    });
  }
}

function tryParseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    // The caller records the invalid JSON as a violation.
    return undefined;
  }
}
