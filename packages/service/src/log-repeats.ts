import type { Clock } from '@shardyard/async';

const WINDOW_MS = 10_000;
const MAX_LINES_PER_WINDOW = 20;
/** Further messages in one window share a single count. */
const MAX_MESSAGES = 1_000;
const OTHER_MESSAGES = '(other messages)';

/** Limits how often one message is logged, so that a failure in a fast loop cannot flood the log. */
export class LogRepeats {
  readonly #clock: Clock;
  readonly #onLeftOut: (message: string, count: number) => void;
  #counts = new Map<string, number>();

  /** `onLeftOut` is called at the end of a window, for each message that passed the limit. */
  constructor(clock: Clock, onLeftOut: (message: string, count: number) => void) {
    this.#clock = clock;
    this.#onLeftOut = onLeftOut;
  }

  /** Counts a line, and says whether to write it. */
  admit(message: string): boolean {
    if (this.#counts.size === 0) this.#clock.after(WINDOW_MS, () => this.#endWindow());
    const key = this.#counts.has(message) || this.#counts.size < MAX_MESSAGES ? message : OTHER_MESSAGES;
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    return count <= MAX_LINES_PER_WINDOW;
  }

  #endWindow(): void {
    const counts = this.#counts;
    this.#counts = new Map();
    for (const [message, count] of counts) {
      if (count > MAX_LINES_PER_WINDOW) this.#onLeftOut(message, count - MAX_LINES_PER_WINDOW);
    }
  }
}
