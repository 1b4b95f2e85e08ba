import type { CancelTimer, Clock } from '@shardyard/async';

export interface HeartbeatOptions {
  readonly clock: Clock;
  readonly intervalMs: number;
  readonly random: () => number;
  readonly send: () => void;
  readonly onLatency: (ms: number) => void;
  /** Called when a heartbeat got no ACK. Discord calls such a connection a zombie. */
  readonly onZombie: () => void;
}

type AckListener = (isAcknowledged: boolean) => void;

/**
 * Sends the heartbeats of one connection, and notices when Discord stops answering them:
 * https://discord.com/developers/docs/events/gateway#sending-heartbeats
 */
export class Heartbeat {
  readonly #options: HeartbeatOptions;
  /** The heartbeats that have no ACK yet, oldest first. */
  readonly #unanswered: { readonly sentAt: number; readonly listeners: AckListener[] }[] = [];
  #listenersForNextBeat: AckListener[] = [];
  #isAwaitingAck = false;
  #cancelTimer: CancelTimer;

  constructor(options: HeartbeatOptions) {
    this.#options = options;
    this.#cancelTimer = options.clock.after(options.intervalMs * options.random(), () => this.#onInterval());
  }

  /** Sends a heartbeat now. The regular schedule does not change. */
  beat(): void {
    this.#unanswered.push({ sentAt: this.#options.clock.now(), listeners: this.#listenersForNextBeat });
    this.#listenersForNextBeat = [];
    this.#options.send();
  }

  acknowledge(): void {
    this.#isAwaitingAck = false;
    const beat = this.#unanswered.shift();
    if (!beat) return;
    this.#options.onLatency(this.#options.clock.now() - beat.sentAt);
    for (const resolve of beat.listeners) resolve(true);
  }

  /** Does not require an ACK for the last heartbeat. Used when the socket is paused, because the ACK may be unread. */
  skipAckCheck(): void {
    this.#isAwaitingAck = false;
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
    // A half-open socket raises no error, so a missing ACK is the only sign that Discord is gone.
    if (this.#isAwaitingAck) {
      this.#options.onZombie();
      return;
    }
    this.#isAwaitingAck = true;
    this.#cancelTimer = this.#options.clock.after(this.#options.intervalMs, () => this.#onInterval());
    this.beat();
  }
}
