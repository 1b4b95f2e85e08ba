import { GatewayOpcodes } from 'discord-api-types/v10';
import type { Core, Json } from '../core.ts';
import { Queue } from '../records/queue.ts';
import type { Viewer } from '../world/bot-view.ts';
import type { FrameSender } from './frame-sender.ts';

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

interface Dispatch {
  readonly event: string;
  readonly json: string;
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
  /** Returns this session's share of the `replayBytes` setting. */
  readonly #maxReplayBytes: () => number;
  readonly #replay = new Queue<Dispatch>();
  #replayBytes = 0;

  constructor(core: Core, options: SessionOptions, maxReplayBytes: () => number) {
    this.#core = core;
    this.#maxReplayBytes = maxReplayBytes;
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
    this.seq++;
    this.#core.stats.dispatches++;
    this.#replay.push({ event, json });
    this.#replayBytes += json.length;
    const maxBytes = this.#maxReplayBytes();
    while (this.#replay.length > this.#core.settings.replayEvents || this.#replayBytes > maxBytes) {
      const oldest = this.#replay.shift();
      this.#replayBytes -= oldest?.json.length ?? 0;
    }
    this.connection?.sender.send(GatewayOpcodes.Dispatch, json, event, this.seq);
  }

  canReplayAfter(seq: number): boolean {
    return this.seq - seq <= this.#replay.length;
  }

  replayAfter(seq: number): void {
    const missedCount = this.seq - seq;
    const firstMissedSeq = seq + 1;
    const missed = this.#replay.toArray(this.#replay.length - missedCount);
    for (const [index, { event, json }] of missed.entries()) {
      this.connection?.sender.send(GatewayOpcodes.Dispatch, json, event, firstMissedSeq + index);
    }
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
}
