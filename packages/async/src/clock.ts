/** Stops a timer. Safe to call twice, or after the timer has fired. */
export type CancelTimer = () => void;

/** The only source of time for decision logic, so that tests can replace it. */
export interface Clock {
  /** The time in milliseconds. It is close to Unix time, but never goes backwards. */
  now(): number;
  after(delayMs: number, callback: () => void): CancelTimer;
}

/** Node fires a longer timeout at once, so a longer delay is split into several timeouts. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  after(delayMs, callback) {
    let timer: NodeJS.Timeout;
    const startTimer = (remainingMs: number): void => {
      timer =
        remainingMs > MAX_TIMEOUT_MS
          ? setTimeout(startTimer, MAX_TIMEOUT_MS, remainingMs - MAX_TIMEOUT_MS)
          : setTimeout(callback, Math.max(0, Math.ceil(remainingMs)));
    };
    startTimer(delayMs);
    return () => clearTimeout(timer);
  },
};

/** The period of routine work, such as polls and lease renewals. Other periods are multiples or divisors of it. */
export const TICK_MS = 2_500;

/**
 * The time until the next multiple of the period. All routine work waits for these same moments, so a process
 * wakes up only once for all of it. An idle process spends most of its CPU time on waking up.
 *
 * Timers may fire a little early. So if the next multiple is very close, this waits for the one after it.
 */
export function untilNextTick(clock: Clock, periodMs: number): number {
  const leftMs = periodMs - (clock.now() % periodMs);
  const isVeryClose = leftMs < periodMs / 20;
  return isVeryClose ? leftMs + periodMs : leftMs;
}
