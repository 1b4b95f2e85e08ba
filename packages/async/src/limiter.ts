import { type CancelTimer, type Clock, systemClock } from './clock.ts';
import { PriorityQueue } from './priority-queue.ts';
import { SlidingWindow } from './sliding-window.ts';

export interface LimiterOptions {
  readonly times: number;
  readonly perMs: number;
  /** Each call counts for this much longer than `perMs`, in case the limited server's clock differs. Default 0. */
  readonly resetOffsetMs?: number;
  /** The most calls that may wait. Default 10,000. */
  readonly maxQueue?: number;
  readonly clock?: Clock;
}

export interface AcquireOptions {
  /** Higher goes first. Default 0. */
  readonly priority?: number;
  /** Ends the wait. The call is then not counted. */
  readonly signal?: AbortSignal | undefined;
}

export class LimiterFullError extends Error {
  override readonly name = 'LimiterFullError';
}

function checkOption(name: string, value: number, isValid: boolean, wanted: string): void {
  if (!isValid) throw new RangeError(`The limiter's ${name} must be ${wanted}, but is ${String(value)}.`);
}

/**
 * Allows `times` calls in any span of `perMs`, within one process.
 *
 * @example
 * const limiter = new Limiter({ times: 5, perMs: 20_000 });
 * await limiter.acquire({ priority: 1 });
 * if (!limiter.tryAcquire()) return `Try again in ${Math.ceil(limiter.waitMs / 1000)} s.`;
 */
export class Limiter {
  readonly #times: number;
  readonly #spanMs: number;
  readonly #maxQueue: number;
  readonly #clock: Clock;
  readonly #recentCalls = new SlidingWindow();
  readonly #waiting = new PriorityQueue<() => void>();
  #cancelTimer: CancelTimer | undefined;

  constructor({ times, perMs, resetOffsetMs = 0, maxQueue = 10_000, clock = systemClock }: LimiterOptions) {
    checkOption('times', times, Number.isInteger(times) && times > 0, 'a whole number above 0');
    checkOption('perMs', perMs, Number.isFinite(perMs) && perMs > 0, 'a number above 0');
    checkOption('resetOffsetMs', resetOffsetMs, Number.isFinite(resetOffsetMs) && resetOffsetMs >= 0, '0 or more');
    checkOption('maxQueue', maxQueue, maxQueue >= 0, '0 or more');
    this.#times = times;
    this.#spanMs = perMs + resetOffsetMs;
    this.#maxQueue = maxQueue;
    this.#clock = clock;
  }

  /** How many calls are allowed right now. */
  get remaining(): number {
    return this.#times - this.#recentCalls.count(this.#clock.now());
  }

  /** Calls that are waiting. */
  get queued(): number {
    return this.#waiting.size;
  }

  /** How long until another call is allowed. */
  get waitMs(): number {
    const now = this.#clock.now();
    if (this.#recentCalls.count(now) < this.#times) return 0;
    const oldestExpiresAt = this.#recentCalls.freeAt(0) ?? now;
    return oldestExpiresAt - now;
  }

  /** Counts a call and returns true, if one is allowed now and no other call is waiting. */
  tryAcquire(): boolean {
    if (this.#waiting.size > 0) return false;
    return this.#tryCountCall();
  }

  /** Waits until a call is allowed, and counts it. Rejects with the signal's reason, or with a LimiterFullError. */
  async acquire({ priority = 0, signal }: AcquireOptions = {}): Promise<void> {
    checkOption('priority', priority, Number.isFinite(priority), 'a number');
    signal?.throwIfAborted();
    if (this.tryAcquire()) return;
    if (this.#waiting.size >= this.#maxQueue) {
      throw new LimiterFullError(`${this.#maxQueue} calls are waiting already. Call less often, or raise maxQueue.`);
    }
    await new Promise<void>((resolve, reject) => {
      const grant = (): void => {
        signal?.removeEventListener('abort', abort);
        resolve();
      };
      const abort = (): void => {
        this.#waiting.delete(grant);
        reject(signal?.reason);
        // With no call left to wait, this only cancels the timer.
        if (this.#waiting.size === 0) this.#grantWaiting();
      };
      signal?.addEventListener('abort', abort, { once: true });
      this.#waiting.add(grant, priority);
      // The first waiting call starts the timer.
      if (this.#waiting.size === 1) this.#grantWaiting();
    });
  }

  #tryCountCall(): boolean {
    if (this.remaining <= 0) return false;
    this.#recentCalls.add(this.#clock.now() + this.#spanMs);
    return true;
  }

  #grantWaiting(): void {
    this.#cancelTimer?.();
    for (let grant = this.#waiting.first; grant; grant = this.#waiting.first) {
      const isAllowed = this.#tryCountCall();
      if (!isAllowed) break;
      this.#waiting.delete(grant);
      grant();
    }
    if (this.#waiting.size > 0) this.#cancelTimer = this.#clock.after(this.waitMs, () => this.#grantWaiting());
  }
}
