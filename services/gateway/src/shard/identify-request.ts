import type { Permit } from './identify-queue-client.ts';

/** One shard's request to the identify queue, and the permit once it is granted. It is reused for each Identify. */
export class IdentifyRequest {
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

  /** Asks for a permit, unless it is already waiting for one or has one that is still valid. */
  start(): void {
    if (this.#waiting || this.isGranted) return;
    this.release();
    const waiting = new AbortController();
    this.#waiting = waiting;
    const onPermit = (permit: Permit): void => {
      if (waiting.signal.aborted) {
        permit.release();
        return;
      }
      this.#waiting = undefined;
      this.#permit = permit;
      this.#onGranted();
    };
    // `#acquire` rejects only after `release` has cancelled the wait, so there is no error to report.
    this.#acquire(waiting.signal).then(onPermit, () => {});
  }

  /** Cancels the wait. If the permit was granted, this releases it, so that the next shard gets its turn sooner. */
  release(): void {
    this.#waiting?.abort();
    this.#waiting = undefined;
    this.#permit?.release();
    this.#permit = undefined;
  }
}
