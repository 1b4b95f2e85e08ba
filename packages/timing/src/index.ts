export { type Backoff, backoffDelay, retry } from './backoff.ts';
export { type CancelTimer, type Clock, ROUND_MS, systemClock, untilNextRound } from './clock.ts';
export { ManualClock } from './manual-clock.ts';
export { Doorbell, pause, TimeoutError, whenAborted, withTimeout } from './waits.ts';
