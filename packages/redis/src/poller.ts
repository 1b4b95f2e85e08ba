import { type Backoff, type Clock, Notify } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import { retryRedis } from './retry.ts';
import type { Subscriptions } from './subscriptions.ts';

export interface PollerDeps {
  readonly subscriptions: Subscriptions;
  readonly clock: Clock;
  readonly log: Log;
}

export interface PollerOptions {
  /** The channel on which writers announce a change. Without one, the owner calls `wake`. */
  readonly channel?: string;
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
  /** Asked before each wait: how long to wait if no message arrives. */
  readonly intervalMs: () => number;
  readonly signal?: AbortSignal;
}

/**
 * Reads data from Redis again whenever it may have changed. It polls at once when a channel announces a change. It also
 * polls on a timer, because Redis does not deliver messages to a subscriber that is reconnecting.
 */
export class Poller {
  readonly #deps: PollerDeps;
  readonly #options: PollerOptions;
  readonly #changed = new Notify();
  readonly #unsubscribe: (() => void) | undefined;

  /** Subscribes to the channel until `close`. The first poll does not wait. */
  constructor(deps: PollerDeps, options: PollerOptions) {
    const { channel, accepts = () => true } = options;
    this.#deps = deps;
    this.#options = options;
    if (channel !== undefined) {
      this.#unsubscribe = deps.subscriptions.add(channel, {
        onMessage: (message) => {
          if (accepts(message)) this.wake();
        },
        onListening: () => this.wake(),
      });
    }
    this.wake();
  }

  /** Makes the next poll begin without waiting. */
  wake(): void {
    this.#changed.notify();
  }

  /** Polls until a poll gives a result. Returns undefined once the signal aborts. Only one run at a time is allowed. */
  async run<Result = never>({ poll, intervalMs, signal }: PollOptions<Result>): Promise<Result | undefined> {
    const { doing, backoff } = this.#options;
    while (true) {
      await this.#changed.wait(this.#deps.clock, intervalMs(), signal);
      try {
        const result = await retryRedis(this.#deps, { doing, signal, backoff }, poll);
        if (result !== undefined) return result;
      } catch (error) {
        if (signal?.aborted) return undefined;
        throw error;
      }
    }
  }

  close(): void {
    this.#unsubscribe?.();
  }
}
