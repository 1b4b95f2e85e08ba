export { type Backoff, backoffDelay, type RetryOptions, retry } from './backoff.ts';
export { type CancelTimer, type Clock, systemClock, untilNextRound } from './clock.ts';
export { ManualClock } from './manual-clock.ts';
export { Doorbell, pause, TimeoutError, whenAborted, withTimeout } from './waits.ts';
