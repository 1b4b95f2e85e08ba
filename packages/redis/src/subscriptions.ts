import { setMaxListeners } from 'node:events';
import { type Clock, runInBackground } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import type { RedisClient } from './connect.ts';
import { reconnectWhenDeaf } from './deafness.ts';
import { retryRedis } from './retry.ts';
import { isShardChannel } from './shard-channel.ts';

export interface Subscriber {
  readonly onMessage: (message: string) => void;
  /** Runs when the subscription starts, and after each reconnect, since messages may have been missed. */
  readonly onListening?: () => void;
}

export interface SubscriptionsDeps {
  /** The instance's connection for commands. */
  readonly redis: RedisClient;
  readonly clock: Clock;
  readonly log: Log;
}

/** Subscribes to all the Redis channels that this instance listens to, on one connection. */
export class Subscriptions {
  readonly #connection: RedisClient;
  readonly #deps: SubscriptionsDeps;
  readonly #channels = new Map<string, Set<Subscriber>>();
  readonly #closed = new AbortController();

  constructor(connection: RedisClient, deps: SubscriptionsDeps) {
    this.#connection = connection;
    this.#deps = deps;
    // Each channel's retry listens to this signal. 0 turns off Node's warning about too many listeners.
    setMaxListeners(0, this.#closed.signal);
    const deliver = (channel: string, message: string): void => {
      for (const subscriber of this.#channels.get(channel) ?? []) subscriber.onMessage(message);
    };
    connection.on('message', deliver);
    connection.on('smessage', deliver);
    connection.on('ready', () => this.#listenToAll());
    const { redis, clock, log } = deps;
    const probe = (): Promise<void> => this.#probe();
    runInBackground(reconnectWhenDeaf({ connection, probe, redis, clock, log }, this.#closed.signal));
  }

  /** Returns the function that ends the subscription. */
  add(channel: string, subscriber: Subscriber): () => void {
    const subscribers = this.#channels.get(channel) ?? new Set();
    subscribers.add(subscriber);
    this.#channels.set(channel, subscribers);
    const options = { doing: 'subscribing to a channel', signal: this.#closed.signal };
    // The retries end with a rejection only after `close`, when the subscription is no longer needed.
    retryRedis(this.#deps, options, () => this.#listen(channel)).catch(() => {});
    return () => {
      const wasSubscribed = subscribers.delete(subscriber);
      if (!wasSubscribed || subscribers.size > 0) return;
      this.#channels.delete(channel);
      // If this fails, the channel has no subscribers here, so its messages are ignored.
      this.#connection[isShardChannel(channel) ? 'sunsubscribe' : 'unsubscribe'](channel).catch(() => {});
    };
  }

  close(): void {
    this.#closed.abort();
    this.#connection.disconnect();
  }

  /**
   * Subscribes to one of the channels again, which changes nothing. Unlike PING, this reaches the subscribed node of a
   * Cluster, and the reply says how many channels Redis has for this connection.
   */
  async #probe(): Promise<void> {
    // Shard channels have connections of their own, which ioredis checks.
    const plainChannels = [...this.#channels.keys()].filter((channel) => !isShardChannel(channel));
    if (plainChannels[0] === undefined) return;
    if (Number(await this.#connection.subscribe(plainChannels[0])) < plainChannels.length) this.#listenToAll();
  }

  #listenToAll(): void {
    // If this fails, the next `ready` or the next probe repeats it.
    for (const channel of this.#channels.keys()) this.#listen(channel).catch(() => {});
  }

  async #listen(channel: string): Promise<void> {
    if (!this.#channels.has(channel)) return;
    await this.#connection[isShardChannel(channel) ? 'ssubscribe' : 'subscribe'](channel);
    for (const subscriber of this.#channels.get(channel) ?? []) subscriber.onListening?.();
  }
}
