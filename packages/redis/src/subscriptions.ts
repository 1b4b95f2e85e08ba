import { type Clock, retry } from '@shardyard/async';
import type { RedisClient } from './connect.ts';

export interface Subscriber {
  readonly onMessage: (message: string) => void;
  /** Runs when the subscription starts, and after each reconnect, since messages may have been missed. */
  readonly onListening?: () => void;
}

/** Subscribes to all the Redis channels that this instance listens to, on one connection. */
export class Subscriptions {
  readonly #connection: RedisClient;
  readonly #clock: Clock;
  readonly #channels = new Map<string, Set<Subscriber>>();
  readonly #closed = new AbortController();

  constructor(connection: RedisClient, clock: Clock) {
    this.#connection = connection;
    this.#clock = clock;
    connection.on('message', (channel: string, message: string) => {
      for (const subscriber of this.#channels.get(channel) ?? []) subscriber.onMessage(message);
    });
    connection.on('ready', () => {
      // This fails if the connection is lost again, and then the next `ready` repeats it.
      for (const channel of this.#channels.keys()) this.#listen(channel).catch(() => {});
    });
  }

  /** Returns the function that ends the subscription. */
  add(channel: string, subscriber: Subscriber): () => void {
    const subscribers = this.#channels.get(channel) ?? new Set();
    subscribers.add(subscriber);
    this.#channels.set(channel, subscribers);
    // The retries end with a rejection only after `close`, when the subscription is no longer needed.
    retry(() => this.#listen(channel), { clock: this.#clock, signal: this.#closed.signal }).catch(() => {});
    return () => {
      const wasSubscribed = subscribers.delete(subscriber);
      if (!wasSubscribed || subscribers.size > 0) return;
      this.#channels.delete(channel);
      // If this fails, the channel has no subscribers here, so its messages are ignored.
      this.#connection.unsubscribe(channel).catch(() => {});
    };
  }

  close(): void {
    this.#closed.abort();
    this.#connection.disconnect();
  }

  async #listen(channel: string): Promise<void> {
    if (!this.#channels.has(channel)) return;
    await this.#connection.subscribe(channel);
    for (const subscriber of this.#channels.get(channel) ?? []) subscriber.onListening?.();
  }
}
