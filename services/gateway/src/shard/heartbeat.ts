import type { CancelTimer, Clock } from '@shardyard/async';

export interface HeartbeatOptions {
  readonly clock: Clock;
  readonly intervalMs: number;
  readonly random: () => number;
  readonly send: () => void;
  readonly onLatency: (ms: number) => void;
  /** Called when nothing has arrived for an interval after a heartbeat. Discord calls such a connection a zombie. */
  readonly onZombie: () => void;
}

type AckListener = (isAcknowledged: boolean) => void;

/** At Discord's usual interval, these are the heartbeats of over an hour. */
const MAX_UNANSWERED = 100;

/**
 * Sends the heartbeats of one connection, and notices when Discord has gone silent:
 * https://discord.com/developers/docs/events/gateway#sending-heartbeats
 */
export class Heartbeat {
  readonly #options: HeartbeatOptions;
  /** The heartbeats that have no ACK yet, oldest first. */
  readonly #unanswered: { readonly sentAt: number; readonly listeners: AckListener[] }[] = [];
  #listenersForNextBeat: AckListener[] = [];
  /** How many older heartbeats have no ACK yet, and no longer fit in `#unanswered`. */
  #forgotten = 0;
  #isSilent = false;
  #cancelTimer: CancelTimer;

  constructor(options: HeartbeatOptions) {
    this.#options = options;
    this.#cancelTimer = options.clock.after(options.intervalMs * options.random(), () => this.#onInterval());
  }

  /** Sends a heartbeat now. The regular schedule does not change. */
  beat(): void {
    this.#unanswered.push({ sentAt: this.#options.clock.now(), listeners: this.#listenersForNextBeat });
    this.#listenersForNextBeat = [];
    if (this.#unanswered.length > MAX_UNANSWERED) {
      this.#forgotten++;
      for (const resolve of this.#unanswered.shift()?.listeners ?? []) resolve(false);
    }
    this.#options.send();
  }

  acknowledge(): void {
    if (this.#forgotten > 0) {
      this.#forgotten--;
      return;
    }
    const beat = this.#unanswered.shift();
    if (!beat) return;
    this.#options.onLatency(this.#options.clock.now() - beat.sentAt);
    for (const resolve of beat.listeners) resolve(true);
  }

  /**
   * Called for every message, because on a busy shard the ACK can wait behind events. It is also called while the
   * socket is paused, because messages may be unread.
   */
  markAlive(): void {
    this.#isSilent = false;
  }

  /**
   * Resolves with true at the ACK of the next heartbeat. By then, everything that Discord sent earlier has arrived.
   * Resolves with false if the connection ends first.
   */
  nextRoundTrip(): Promise<boolean> {
    return new Promise((resolve) => this.#listenersForNextBeat.push(resolve));
  }

  stop(): void {
    this.#cancelTimer();
    const listeners = [
      ...this.#unanswered.splice(0).flatMap((beat) => beat.listeners),
      ...this.#listenersForNextBeat.splice(0),
    ];
    for (const resolve of listeners) resolve(false);
  }

  #onInterval(): void {
    // A half-open socket raises no error, so silence is the only sign that Discord is gone.
    if (this.#isSilent) {
      this.#options.onZombie();
      return;
    }
    this.#isSilent = true;
    this.#cancelTimer = this.#options.clock.after(this.#options.intervalMs, () => this.#onInterval());
    this.beat();
  }
}
