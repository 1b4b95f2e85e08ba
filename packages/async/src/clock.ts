/** Stops a timer. Safe to call twice, or after the timer has fired. */
export type CancelTimer = () => void;

/** The only source of time for decision logic, so that tests can replace it. */
export interface Clock {
  /** Milliseconds near Unix time that never run backwards. */
  now(): number;
  after(delayMs: number, callback: () => void): CancelTimer;
}

/** Node fires a longer timeout at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  after(delayMs, callback) {
    let timer: NodeJS.Timeout;
    const arm = (remainingMs: number): void => {
      timer =
        remainingMs > MAX_TIMEOUT_MS
          ? setTimeout(arm, MAX_TIMEOUT_MS, remainingMs - MAX_TIMEOUT_MS)
          : setTimeout(callback, Math.max(0, Math.ceil(remainingMs)));
    };
    arm(delayMs);
    return () => clearTimeout(timer);
  },
};

/** The period of routine checks, or a divisor of it. Leases are renewed as often by default. */
export const TICK_MS = 2_500;

/**
 * The time to the next multiple of the period. Routine work that keeps to these moments shares its wake-ups, which
 * are most of what an idle process costs. A moment that is all but here is passed over, as timers may fire early.
 */
export function untilNextTick(clock: Clock, periodMs: number): number {
  const leftMs = periodMs - (clock.now() % periodMs);
  return leftMs < periodMs / 20 ? leftMs + periodMs : leftMs;
}
