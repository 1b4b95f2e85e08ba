import { type Clock, retry } from '@shardyard/async';
import type { RedisClient } from './connect.ts';

export interface Subscriber {
  readonly onMessage: (message: string) => void;
  /** Runs when the subscription starts, and after each reconnect, since messages may have been missed. */
  readonly onListening?: () => void;
}

/** Every channel that this instance listens to, on one connection. */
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
      for (const channel of this.#channels.keys()) this.#listen(channel).catch(() => {});
    });
  }

  /** Returns the function that ends the subscription. */
  add(channel: string, subscriber: Subscriber): () => void {
    const subscribers = this.#channels.get(channel) ?? new Set();
    this.#channels.set(channel, subscribers.add(subscriber));
    // It rejects only once closed.
    retry(() => this.#listen(channel), { clock: this.#clock, signal: this.#closed.signal }).catch(() => {});
    return () => {
      if (!subscribers.delete(subscriber) || subscribers.size > 0) return;
      this.#channels.delete(channel);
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
