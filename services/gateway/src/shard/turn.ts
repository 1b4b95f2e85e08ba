import type { Permit } from './permits.ts';

/** One shard's place in the identify queue, and then its permit. */
export class Turn {
  readonly #acquire: (signal: AbortSignal) => Promise<Permit>;
  readonly #onGranted: () => void;
  #waiting: AbortController | undefined;
  #permit: Permit | undefined;

  constructor(acquire: (signal: AbortSignal) => Promise<Permit>, onGranted: () => void) {
    this.#acquire = acquire;
    this.#onGranted = onGranted;
  }

  get isGranted(): boolean {
    return this.#permit?.isValid() === true;
  }

  /** Joins the queue, unless it is waiting there or has a permit that is still good. */
  ask(): void {
    if (this.#waiting || this.isGranted) return;
    this.giveUp();
    const waiting = new AbortController();
    this.#waiting = waiting;
    const take = (permit: Permit): void => {
      if (waiting.signal.aborted) {
        permit.release();
        return;
      }
      this.#waiting = undefined;
      this.#permit = permit;
      this.#onGranted();
    };
    // It rejects only once given up.
    this.#acquire(waiting.signal).then(take, () => {});
  }

  /** Leaves the queue, or lets the permit's window begin. */
  giveUp(): void {
    this.#waiting?.abort();
    this.#waiting = undefined;
    this.#permit?.release();
    this.#permit = undefined;
  }
}
