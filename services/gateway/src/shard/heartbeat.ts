import type { CancelTimer, Clock } from '@shardyard/async';

export interface HeartbeatOptions {
  readonly clock: Clock;
  readonly intervalMs: number;
  readonly random: () => number;
  readonly send: () => void;
  readonly onLatency: (ms: number) => void;
  readonly onZombie: () => void;
}

/** Beats on one connection: https://discord.com/developers/docs/events/gateway#sending-heartbeats */
export class Heartbeat {
  readonly #options: HeartbeatOptions;
  /** The beats that have no ACK yet, oldest first. */
  readonly #unanswered: { readonly sentAt: number; readonly waits: ((isAcknowledged: boolean) => void)[] }[] = [];
  #waitsForNext: ((isAcknowledged: boolean) => void)[] = [];
  #isAckDue = false;
  #cancel: CancelTimer;

  constructor(options: HeartbeatOptions) {
    this.#options = options;
    this.#cancel = options.clock.after(options.intervalMs * options.random(), () => this.#tick());
  }

  /** Beats out of turn. */
  beat(): void {
    this.#unanswered.push({ sentAt: this.#options.clock.now(), waits: this.#waitsForNext });
    this.#waitsForNext = [];
    this.#options.send();
  }

  acknowledge(): void {
    this.#isAckDue = false;
    const beat = this.#unanswered.shift();
    if (!beat) return;
    this.#options.onLatency(this.#options.clock.now() - beat.sentAt);
    for (const resolve of beat.waits) resolve(true);
  }

  /** Forgives a missing ACK once, because we were not reading. */
  excuse(): void {
    this.#isAckDue = false;
  }

  /** Resolves with true at the ACK of the next beat, by which time everything sent before that has arrived. */
  nextRoundTrip(): Promise<boolean> {
    return new Promise((resolve) => this.#waitsForNext.push(resolve));
  }

  stop(): void {
    this.#cancel();
    const waits = [...this.#unanswered.splice(0).flatMap((beat) => beat.waits), ...this.#waitsForNext.splice(0)];
    for (const resolve of waits) resolve(false);
  }

  #tick(): void {
    // A half-open socket raises no error, so a missing ACK is the only sign that Discord is gone.
    if (this.#isAckDue) {
      this.#options.onZombie();
      return;
    }
    this.#isAckDue = true;
    this.#cancel = this.#options.clock.after(this.#options.intervalMs, () => this.#tick());
    this.beat();
  }
}
