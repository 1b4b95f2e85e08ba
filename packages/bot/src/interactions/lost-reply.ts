import { asError } from '../as-error.ts';

/** Passes the error of an answer that did not reach the user to the modules' error handlers. It never rejects. */
export type ReportLoss = (error: Error) => Promise<void> | undefined;

/**
 * Remembers that an answer to an interaction has failed, so that the error handlers learn of it even if the handler did
 * not await it. A handler that sends another answer after the failure has dealt with it.
 */
export class LostReply {
  readonly #report: ReportLoss | undefined;
  #error: Error | undefined;
  #failureCount = 0;
  /** There is at most one report, because an error handler may itself try to reply. */
  #phase: 'collecting' | 'handlers-ended' | 'reported' = 'collecting';

  constructor(report: ReportLoss | undefined) {
    this.#report = report;
  }

  get exists(): boolean {
    return this.#error !== undefined;
  }

  get failureCount(): number {
    return this.#failureCount;
  }

  onFailed(error: unknown): void {
    this.#failureCount++;
    this.#error ??= asError(error);
    if (this.#phase === 'handlers-ended') void this.onHandlersEnded();
  }

  /** An answer cannot make up for a failure that came after it was queued. */
  onAnswered(failureCountWhenQueued: number): void {
    if (failureCountWhenQueued === this.#failureCount) this.#error = undefined;
  }

  onHandlersEnded(): Promise<void> | undefined {
    if (this.#phase === 'reported') return undefined;
    this.#phase = this.#error ? 'reported' : 'handlers-ended';
    return this.#error && this.#report?.(this.#error);
  }
}
