import type { FactStore } from '../fact-store.ts';

const FIRST_PAUSE_MS = 5_000;
const MAX_PAUSE_MS = 600_000;
const PROBE_INTERVAL_MS = 2_000;

/** The pause after Cloudflare has given no length, and has given none `earlierCount` times in a row before. */
export const pauseForUnknownLength = (earlierCount: number): number =>
  Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** earlierCount);

/**
 * Tracks a Cloudflare ban on our IP address, during which no request may be sent:
 * https://discord.com/developers/docs/topics/rate-limits#invalid-request-limit-aka-cloudflare-bans
 *
 * If Cloudflare does not say how long the ban lasts, the proxy pauses and then sends single requests (probes) to test
 * whether it has ended. The pause doubles after each probe that fails.
 */
export class CloudflareBan {
  readonly #factStore: FactStore;
  #until = 0;
  #lastBannedAt = Number.NEGATIVE_INFINITY;
  /** How many ban responses in a row gave no length. While it is above 0, requests are sent as probes. */
  #unknownLengthCount = 0;
  #nextProbeAt = 0;

  constructor(factStore: FactStore, onLifted: () => void) {
    this.#factStore = factStore;
    factStore.onFact('ban', (_key, until, unknownLengthCount) => {
      if (until <= this.#until) return;
      this.#until = until;
      this.#unknownLengthCount = Number(unknownLengthCount) || 0;
    });
    factStore.onLift('ban', () => {
      if (this.#until === 0) return;
      this.#until = 0;
      // The ban may still be in force, so the first request is a probe.
      this.#unknownLengthCount = 1;
      onLifted();
    });
  }

  /** The end of the ban, or of the current pause if the length of the ban is unknown. */
  get until(): number {
    return this.#until;
  }

  /** When the next request may be sent. */
  get opensAt(): number {
    return Math.max(this.#until, this.#nextProbeAt);
  }

  recordSent(now: number): void {
    if (this.#unknownLengthCount > 0) this.#nextProbeAt = now + PROBE_INTERVAL_MS;
  }

  recordBanResponse(waitMs: number | undefined, now: number): void {
    // During a pause, this response belongs to a request that was sent before the pause. It is not a failed probe.
    if (waitMs === undefined && now < this.#until) return;
    const pauseMs = waitMs ?? pauseForUnknownLength(this.#unknownLengthCount);
    this.#unknownLengthCount = waitMs === undefined ? this.#unknownLengthCount + 1 : 0;
    this.#lastBannedAt = now;
    this.#until = Math.max(this.#until, now + pauseMs);
    // There is only one ban, so the fact's key is empty.
    this.#factStore.write('ban', '', this.#until, String(this.#unknownLengthCount));
  }

  /** Records a response from Discord itself. Returns true if it answers a probe, which proves that the ban ended. */
  recordDiscordResponse(sentAt: number): boolean {
    const wasSentBeforePauseEnded = sentAt <= this.#lastBannedAt || sentAt < this.#until;
    if (this.#unknownLengthCount === 0 || wasSentBeforePauseEnded) return false;
    this.#unknownLengthCount = 0;
    this.#nextProbeAt = 0;
    return true;
  }
}
