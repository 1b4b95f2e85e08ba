import type { Clock } from './clock.ts';

/**
 * Predicts the wall clock of another process, such as Redis, from its last reading. Our own clock never steps, so a
 * reading that is far from the prediction shows that the other clock was set. A slow reply looks like a step too.
 */
export class RemoteClock {
  readonly #clock: Clock;
  #offsetMs: number | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Undefined until the first reading. */
  predict(): number | undefined {
    return this.#offsetMs === undefined ? undefined : Math.floor(this.#clock.now() + this.#offsetMs);
  }

  /** Returns how far the reading is ahead of the prediction, in milliseconds. */
  record(remoteNow: number): number {
    const stepMs = remoteNow - (this.predict() ?? remoteNow);
    this.#offsetMs = remoteNow - this.#clock.now();
    return stepMs;
  }
}
