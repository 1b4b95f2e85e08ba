import type { Clock } from './clock.ts';
import { pause } from './waits.ts';

export interface Backoff {
  readonly firstMs: number;
  readonly maxMs: number;
}

/**
 * The pause after a failed attempt. It doubles from `firstMs` (attempt 0) to `maxMs`. The result is between half and
 * all of that, at random, so that instances that failed together do not all retry at the same moment.
 */
export function backoffDelay(attempt: number, backoff: Backoff, random: () => number = Math.random): number {
  const ceiling = Math.min(backoff.maxMs, backoff.firstMs * 2 ** attempt);
  const fraction = (1 + random()) / 2;
  return ceiling * fraction;
}

export interface RetryOptions {
  readonly clock: Clock;
  /** Ends the retries. Without it they go on until the action succeeds. */
  readonly signal?: AbortSignal;
  readonly backoff?: Backoff;
  /** Is called after each failure. If it throws, the retries end. */
  readonly onFailure?: (error: unknown, attempt: number) => void;
}

/** Repeats the action until it succeeds. Rejects with the signal's reason once that aborts. */
export async function retry<T>(action: (attempt: number) => Promise<T>, options: RetryOptions): Promise<T> {
  const { clock, signal, backoff = { firstMs: 100, maxMs: 1_000 }, onFailure } = options;
  for (let attempt = 0; ; attempt++) {
    signal?.throwIfAborted();
    try {
      return await action(attempt);
    } catch (error) {
      signal?.throwIfAborted();
      onFailure?.(error, attempt);
      await pause(clock, backoffDelay(attempt, backoff), signal);
    }
  }
}
