// The project's one lock. Import it from here, so that no second one appears.
export { Mutex, Semaphore } from 'async-mutex';
export { runInBackground } from './background.ts';
export { type CancelTimer, type Clock, systemClock, TICK_MS, untilNextTick } from './clock.ts';
export { Limiter, LimiterFullError, type LimiterOptions } from './limiter.ts';
export { ManualClock } from './manual-clock.ts';
export { Notify } from './notify.ts';
export { PriorityQueue } from './priority-queue.ts';
export { RemoteClock } from './remote-clock.ts';
export { type Backoff, backoffDelay, retry } from './retry.ts';
export { SlidingWindow } from './sliding-window.ts';
export { pause, TimeoutError, whenAborted, withTimeout } from './waits.ts';
