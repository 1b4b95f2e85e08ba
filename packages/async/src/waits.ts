import type { Clock } from './clock.ts';

export class TimeoutError extends Error {
  override readonly name = 'TimeoutError';
}

/** Resolves after the delay, or early when the signal aborts. It never rejects, so a loop must check the signal. */
export function pause(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const finish = (): void => {
      cancelTimer();
      signal?.removeEventListener('abort', finish);
      resolve();
    };
    const cancelTimer = clock.after(delayMs, finish);
    signal?.addEventListener('abort', finish);
  });
}

/** Resolves when the signal aborts. */
export function whenAborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => signal.addEventListener('abort', () => resolve(), { once: true }));
}

/** Rejects with a TimeoutError if the work takes longer than the limit. The work goes on. `what` names the work. */
export function withTimeout<T>(clock: Clock, limitMs: number, what: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancelTimer = clock.after(limitMs, () => reject(new TimeoutError(`${what} took longer than ${limitMs} ms.`)));
    work.then(resolve, reject).finally(cancelTimer);
  });
}
