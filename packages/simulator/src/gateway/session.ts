import { GatewayOpcodes } from 'discord-api-types/v10';
import type { Core, Json } from '../core.ts';
import { Queue } from '../records/queue.ts';
import type { Viewer } from '../world/bot-view.ts';
import type { FrameSender } from './frame-sender.ts';
import { ReplayBuffer, type ReplayLimits } from './replay-buffer.ts';

/** How long `pace` waits before it checks a disconnected or congested client again. */
const PACE_RETRY_MS = 10;
/** `pace` lets other work run after this many steps. */
const MAX_STEPS_PER_BATCH = 500;

/** What a session needs from the connection that it is attached to. */
export interface SessionConnection {
  readonly sender: FrameSender;
  session: Session | undefined;
  close(code: number, reason?: string): void;
  cut(): void;
}

/** The conditions of a session, which may change while it runs. */
export interface SessionConditions {
  replayLimits(): ReplayLimits;
  /** How long each event waits before the session sends it. */
  lagMs(): number;
}

/** The values that a session gets when it is opened. */
export interface SessionOptions extends Viewer {
  readonly id: string;
  readonly shardId: number;
  readonly shardCount: number;
  readonly presence: Json | undefined;
}

/**
 * One gateway session. It numbers its events and keeps the latest ones, so that a client can resume on a new
 * connection.
 * @see https://discord.com/developers/docs/events/gateway#resuming
 */
export class Session implements Viewer {
  readonly id: string;
  readonly botId: string;
  readonly shardId: number;
  readonly shardCount: number;
  readonly intents: number;
  readonly largeThreshold: number;
  /** Guilds that READY listed and whose GUILD_CREATE is still to come. */
  readonly unsentGuilds: Set<string> = new Set();
  /** The presence from Identify, or from the last accepted presence update. */
  presence: Json | undefined;
  seq = 0;
  ended = false;
  connection: SessionConnection | undefined;
  cancelExpiry: (() => void) | undefined;
  readonly #core: Core;
  readonly #conditions: SessionConditions;
  readonly #replay = new ReplayBuffer();
  /** The events that wait because the session lags, oldest first. */
  readonly #delayed = new Queue<{ event: string; json: string; dueAt: number }>();

  constructor(core: Core, options: SessionOptions, conditions: SessionConditions) {
    this.#core = core;
    this.#conditions = conditions;
    this.id = options.id;
    this.botId = options.botId;
    this.shardId = options.shardId;
    this.shardCount = options.shardCount;
    this.intents = options.intents;
    this.largeThreshold = options.largeThreshold;
    this.presence = options.presence;
  }

  get connected(): boolean {
    return this.connection?.sender.open === true;
  }

  send(event: string, data: unknown): void {
    this.sendJson(event, JSON.stringify(data));
  }

  sendJson(event: string, json: string): void {
    const lagMs = this.#conditions.lagMs();
    if (lagMs === 0 && this.#delayed.length === 0) {
      this.#dispatch(event, json);
      return;
    }
    this.#delayed.push({ event, json, dueAt: this.#core.clock.now() + lagMs });
    if (this.#delayed.length === 1) this.#core.clock.after(lagMs, () => this.#dispatchDue());
  }

  /** Nobody knows whether a heartbeat lets Discord drop the events that it confirms, so the simulator drops them. */
  confirm(seq: number): void {
    this.#replay.dropThrough(seq);
  }

  canReplayAfter(seq: number): boolean {
    return this.#replay.hasAllAfter(seq);
  }

  replayAfter(seq: number): void {
    const missed = this.#replay.after(seq);
    for (const each of missed) this.connection?.sender.send(GatewayOpcodes.Dispatch, each.json, each.event, each.seq);
    this.#core.stats.replayed += missed.length;
  }

  /**
   * Runs `steps`, each of which sends something, as fast as the client reads. It pauses while the client is
   * disconnected or its socket is congested.
   */
  pace(steps: Iterator<unknown>): void {
    for (let stepsTaken = 0; !this.ended; stepsTaken++) {
      if (!this.connected || this.connection?.sender.congested) {
        setTimeout(() => this.pace(steps), PACE_RETRY_MS).unref();
        return;
      }
      if (stepsTaken === MAX_STEPS_PER_BATCH) {
        setImmediate(() => this.pace(steps));
        return;
      }
      if (steps.next().done) return;
    }
  }

  #dispatch(event: string, json: string): void {
    this.seq++;
    this.#core.stats.dispatches++;
    this.#replay.add({ event, json, seq: this.seq }, this.#conditions.replayLimits());
    this.connection?.sender.send(GatewayOpcodes.Dispatch, json, event, this.seq);
  }

  #dispatchDue(): void {
    const { clock } = this.#core;
    for (let next = this.#delayed.at(0); next && !this.ended; next = this.#delayed.at(0)) {
      const waitMs = next.dueAt - clock.now();
      if (waitMs > 0) {
        clock.after(waitMs, () => this.#dispatchDue());
        return;
      }
      this.#delayed.shift();
      this.#dispatch(next.event, next.json);
    }
  }
}
