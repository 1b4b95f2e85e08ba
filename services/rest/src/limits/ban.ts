import type { Journal } from '../journal.ts';

const FIRST_PAUSE_MS = 5_000;
const LONGEST_PAUSE_MS = 600_000;
const BETWEEN_PROBES_MS = 2_000;

/** A Cloudflare ban on our address. One of unknown length is probed with single requests, ever more rarely. */
export class Ban {
  readonly #journal: Journal;
  #until = 0;
  #heardAt = Number.NEGATIVE_INFINITY;
  /** How often in a row it came without a length. */
  #strikes = 0;
  #nextProbeAt = 0;

  constructor(journal: Journal) {
    this.#journal = journal;
    journal.read('ban', (_key, until, strikes) => {
      if (until <= this.#until) return;
      this.#until = until;
      this.#strikes = Number(strikes) || 0;
    });
  }

  get until(): number {
    return this.#until;
  }

  get opensAt(): number {
    return Math.max(this.#until, this.#nextProbeAt);
  }

  sent(now: number): void {
    if (this.#strikes > 0) this.#nextProbeAt = now + BETWEEN_PROBES_MS;
  }

  heard(waitMs: number | undefined, now: number): void {
    // Requests that were already on their way tell nothing new.
    if (waitMs === undefined && now < this.#until) return;
    const pauseMs = waitMs ?? Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** this.#strikes);
    this.#strikes = waitMs === undefined ? this.#strikes + 1 : 0;
    this.#heardAt = now;
    this.#until = Math.max(this.#until, now + pauseMs);
    this.#journal.write('ban', '', this.#until, String(this.#strikes));
  }

  /** Discord itself has answered. Returns whether that ended the probing. */
  passed(sentAt: number): boolean {
    if (this.#strikes === 0 || sentAt <= this.#heardAt || sentAt < this.#until) return false;
    this.#strikes = 0;
    this.#nextProbeAt = 0;
    return true;
  }
}
