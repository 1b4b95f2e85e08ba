export { Limiter, LimiterFullError, type LimiterOptions } from './limiter.ts';
export { PriorityQueue } from './priority-queue.ts';
export { SlidingWindow } from './sliding-window.ts';
