import { setMaxListeners } from 'node:events';
import type { Clock } from '@shardyard/async';
import { Calls, InstanceList, Liveness, Losses } from '@shardyard/coordination';
import type { Instance, Log } from '@shardyard/protocol';
import { connectRedis, type RedisClient, Subscriptions } from '@shardyard/redis';
import type { BrokerDeps } from './deps.ts';
import { BrokerKeys } from './keys.ts';

export interface BrokerOptions {
  readonly url: string;
  readonly prefix: string;
  readonly partitions: number;
  readonly leaseTtlMs: number;
  readonly instance: Instance;
  readonly clock: Clock;
  readonly log: Log;
  /** Removes secrets from the text of calls and losses, before it is sent to Redis. */
  readonly redact?: (text: string) => string;
}

/** Connects to Redis. It logs each problem with the connection once, and logs when the connection is back. */
function connectAndLogOutages(url: string, log: Log): RedisClient {
  let lastProblem: string | undefined;
  const redis = connectRedis(url, (error) => {
    const problem = error.message || (error as NodeJS.ErrnoException).code;
    if (problem !== lastProblem) log.warn({ problem }, 'Waiting for Redis. If this lasts, check REDIS_URL.');
    lastProblem = problem;
  });
  redis.on('ready', () => {
    if (lastProblem !== undefined) log.info({}, 'Connected to Redis.');
    lastProblem = undefined;
  });
  return redis;
}

/**
 * One instance's access to Redis, and through Redis to the other instances. Every service that uses Redis has one, and
 * passes it as `deps` to readers, appenders and lease pools. The constructor does not wait for Redis.
 */
export class Broker implements BrokerDeps {
  readonly redis: RedisClient;
  readonly subscriptions: Subscriptions;
  readonly keys: BrokerKeys;
  readonly instance: Instance;
  readonly partitions: number;
  readonly leaseTtlMs: number;
  readonly clock: Clock;
  readonly log: Log;
  readonly liveness: Liveness;
  readonly instanceList: InstanceList;
  readonly calls: Calls;
  readonly losses: Losses;
  readonly #closed = new AbortController();

  constructor(options: BrokerOptions) {
    const { url, clock, log, redact = (text) => text } = options;
    // Many waits listen to this signal. 0 turns off Node's warning about too many listeners.
    setMaxListeners(0, this.#closed.signal);
    this.keys = new BrokerKeys(options.prefix);
    this.instance = options.instance;
    this.partitions = options.partitions;
    this.leaseTtlMs = options.leaseTtlMs;
    this.clock = clock;
    this.log = log;
    this.redis = connectAndLogOutages(url, log);
    this.subscriptions = new Subscriptions(connectRedis(url), this);
    this.liveness = new Liveness(this, this.#closed.signal);
    this.calls = new Calls(this, redact);
    this.losses = new Losses(this, this.#closed.signal, redact);
    this.instanceList = new InstanceList(this, this.calls);
  }

  get isConnected(): boolean {
    return this.redis.status === 'ready';
  }

  /** Adds this instance to the list of running instances, as soon as it can receive calls. */
  announce(): void {
    this.instanceList.announce();
  }

  /** Returns the running instances of all services. */
  instances(): Promise<Instance[]> {
    return this.instanceList.read();
  }

  /** Saves the recorded losses, leaves the list of instances and disconnects. It does not wait if Redis is down. */
  async close(): Promise<void> {
    if (this.isConnected) await this.losses.saved();
    this.#closed.abort();
    const leaving = this.instanceList.leave();
    if (this.isConnected) await leaving;
    this.subscriptions.close();
    this.redis.disconnect();
  }
}
