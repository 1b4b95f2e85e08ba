import { createHash } from 'node:crypto';
import { type CancelTimer, type Clock, Limiter } from '@shardyard/async';
import { GatewayError, type Presence } from '@shardyard/clients/gateway';
import { GatewayOpcodes } from 'discord-api-types/v10';
import type { Connection } from '../shard/connection.ts';
import type { ShardRecorder } from '../shard/shard-recorder.ts';
import { ShardMovedError } from './shard-moved-error.ts';

interface QueuedCommand {
  readonly text: string;
  readonly settle: (error?: Error) => void;
}

type CommandConnection = Pick<Connection, 'isReady' | 'sendLimiter' | 'sendText'>;

/** At Discord's send limit, this many commands take about nine minutes. */
const MAX_QUEUED = 1_000;
/** Discord allows five presence updates in 20 s. */
const PRESENCE_LIMIT = { times: 5, perMs: 20_000, resetOffsetMs: 1_000 };

const hashOf = (presence: Presence): string =>
  createHash('sha1').update(JSON.stringify(presence)).digest('base64url').slice(0, 12);

/**
 * Sends one shard's commands and presence updates in order, once the shard is ready and within Discord's limits:
 * https://discord.com/developers/docs/events/gateway#rate-limiting
 */
export class CommandQueue {
  readonly #clock: Clock;
  readonly #recorder: Pick<ShardRecorder, 'resumeState' | 'updateResumeState'>;
  readonly #presence: () => Presence;
  readonly #presenceLimiter: Limiter;
  readonly #commands = new Set<QueuedCommand>();
  #connection: CommandConnection | undefined;
  #isClosed = false;
  #cancelWait: CancelTimer | undefined;

  constructor(
    clock: Clock,
    recorder: Pick<ShardRecorder, 'resumeState' | 'updateResumeState'>,
    presence: () => Presence,
  ) {
    this.#clock = clock;
    this.#recorder = recorder;
    this.#presence = presence;
    this.#presenceLimiter = new Limiter({ ...PRESENCE_LIMIT, clock });
  }

  get queued(): number {
    return this.#commands.size;
  }

  /** How many commands could be sent right now. */
  get budget(): number {
    return this.#connection?.sendLimiter?.remaining ?? 0;
  }

  /** Resolves once the command is sent. If this rejects, the command will never be sent. */
  send(text: string, timeoutMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ShardMovedError();
      if (this.queued >= MAX_QUEUED) {
        throw new GatewayError(`${MAX_QUEUED} commands wait for this shard already. Discord allows it 120 a minute.`);
      }
      const settle = (error?: Error): void => {
        cancelTimeout();
        this.#commands.delete(command);
        if (error) reject(error);
        else resolve();
      };
      const command = { text, settle };
      const cancelTimeout = this.#clock.after(timeoutMs, () => {
        const why = this.#connection ? 'had used up its 120 sends a minute' : 'was not connected';
        settle(
          new GatewayError(`The command was not sent in time, because its shard ${why}. Raise timeoutMs to wait.`),
        );
      });
      this.#commands.add(command);
      this.sendPending();
    });
  }

  /** Returns the presence for an Identify, and records it as sent. */
  presenceForIdentify(): Presence {
    const presence = this.#presence();
    this.#recorder.updateResumeState({ presence: hashOf(presence) });
    return presence;
  }

  attach(connection: CommandConnection): void {
    this.#connection = connection;
    this.sendPending();
  }

  detach(): void {
    this.#connection = undefined;
    this.#cancelWait?.();
  }

  close(): void {
    this.#isClosed = true;
    this.detach();
    for (const command of this.#commands) command.settle(new ShardMovedError());
  }

  /**
   * Sends what the limits allow now, and sets a timer for the rest. If the presence changed several times, only the
   * latest is sent.
   */
  sendPending(): void {
    this.#cancelWait?.();
    const connection = this.#connection;
    const limiter = connection?.sendLimiter;
    if (!connection?.isReady || !limiter) return;
    const presence = this.#presence();
    const hash = hashOf(presence);
    const isPresenceOutdated = (): boolean => hash !== this.#recorder.resumeState.presence;
    // A presence counts toward both limits. `remaining` is checked first, so that the presence limit is not used up by
    // an update that the send limit would refuse.
    if (isPresenceOutdated() && limiter.remaining > 0 && this.#presenceLimiter.tryAcquire() && limiter.tryAcquire()) {
      connection.sendText(JSON.stringify({ op: GatewayOpcodes.PresenceUpdate, d: presence }));
      this.#recorder.updateResumeState({ presence: hash });
    }
    for (const command of this.#commands) {
      if (!limiter.tryAcquire()) break;
      connection.sendText(command.text);
      command.settle();
    }
    if (this.queued === 0 && !isPresenceOutdated()) return;
    const waitMs = this.queued > 0 ? limiter.waitMs : Math.max(limiter.waitMs, this.#presenceLimiter.waitMs);
    this.#cancelWait = this.#clock.after(waitMs, () => this.sendPending());
  }
}
