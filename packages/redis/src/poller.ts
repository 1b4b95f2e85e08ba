import type { Backoff, CancelTimer, Clock } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import { retryRedis } from './retry.ts';
import type { Subscriber, Subscriptions } from './subscriptions.ts';

export interface PollerDeps {
  readonly subscriptions: Subscriptions;
  readonly clock: Clock;
  readonly log: Log;
}

export interface PollerOptions {
  /** The channels on which writers announce a change. Without any, the owner calls `wake`. */
  readonly channels?: readonly string[];
  /** Completes "Redis failed while …" in the log. */
  readonly doing: string;
  /** Picks the messages that cause a poll. By default all do. */
  readonly accepts?: (message: string) => boolean;
  /** The pauses after a poll that failed. */
  readonly backoff?: Backoff;
}

export interface PollOptions<Result> {
  /** Reads from Redis. Returns undefined to go on polling. If it throws, the error is logged and it runs again. */
  readonly poll: () => Promise<Result | undefined>;
  /** Asked before each wait: the longest time to wait if no message arrives. */
  readonly intervalMs: () => number;
  readonly signal?: AbortSignal;
}

const TIMER_PRECISION_MS = 1;

/**
 * Reads data from Redis again whenever it may have changed. It polls at once when a channel announces a change. It also
 * polls on a timer, because Redis does not deliver messages to a subscriber that is reconnecting.
 */
export class Poller {
  readonly #deps: PollerDeps;
  readonly #options: PollerOptions;
  readonly #unsubscribes: readonly (() => void)[];
  #isWoken = false;
  #endWait: (() => void) | undefined;
  // A busy reader waits many times a second. So the timer and the signal's listener are kept from one wait to the next.
  #timer: { readonly at: number; readonly cancel: CancelTimer } | undefined;
  #signal: AbortSignal | undefined;

  /** Subscribes to the channels until `close`. The first poll does not wait. */
  constructor(deps: PollerDeps, options: PollerOptions) {
    const { channels = [], accepts = () => true } = options;
    this.#deps = deps;
    this.#options = options;
    const subscriber: Subscriber = {
      onMessage: (message) => {
        if (accepts(message)) this.wake();
      },
      onListening: () => this.wake(),
    };
    this.#unsubscribes = channels.map((channel) => deps.subscriptions.add(channel, subscriber));
    this.wake();
  }

  /** Makes the next poll begin without waiting. */
  readonly wake = (): void => {
    this.#isWoken = true;
    this.#endWait?.();
  };

  /** Polls until a poll gives a result. Returns undefined once the signal aborts. Only one run at a time is allowed. */
  async run<Result = never>({ poll, intervalMs, signal }: PollOptions<Result>): Promise<Result | undefined> {
    const { doing, backoff } = this.#options;
    while (true) {
      await this.#wait(intervalMs(), signal);
      this.#endWait = undefined;
      this.#isWoken = false;
      try {
        const result = await retryRedis(this.#deps, { doing, signal, backoff }, poll);
        if (result !== undefined) return result;
      } catch (error) {
        if (!signal?.aborted) throw error;
        this.#cancelTimer();
        return undefined;
      }
    }
  }

  close(): void {
    for (const unsubscribe of this.#unsubscribes) unsubscribe();
    this.#cancelTimer();
    this.#wakeOnAbort(undefined);
  }

  #cancelTimer(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  #wait(limitMs: number, signal: AbortSignal | undefined): Promise<void> | undefined {
    if (this.#isWoken || signal?.aborted) return undefined;
    this.#wakeWithin(limitMs);
    this.#wakeOnAbort(signal);
    return new Promise((resolve) => {
      this.#endWait = resolve;
    });
  }

  #wakeWithin(limitMs: number): void {
    const { clock } = this.#deps;
    const at = Math.ceil(clock.now() + limitMs);
    if (this.#timer && this.#timer.at <= at + TIMER_PRECISION_MS) return;
    this.#cancelTimer();
    const cancel = clock.after(limitMs, () => {
      this.#timer = undefined;
      this.wake();
    });
    this.#timer = { at, cancel };
  }

  #wakeOnAbort(signal: AbortSignal | undefined): void {
    if (signal === this.#signal) return;
    this.#signal?.removeEventListener('abort', this.wake);
    signal?.addEventListener('abort', this.wake);
    this.#signal = signal;
  }
}
