import { setMaxListeners } from 'node:events';
import type { Clock } from '@shardyard/async';
import { Calls, LeasePool, Losses, readPool } from '@shardyard/coordination';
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
  /** Applied to text on its way into Redis. */
  readonly redact?: (text: string) => string;
}

/** A pool without resources, whose members are all the running instances. */
const DIRECTORY = 'instances';

/** One instance's connection to the others. Creating it never waits for Redis. */
export class Broker implements BrokerDeps {
  readonly redis: RedisClient;
  readonly subscriptions: Subscriptions;
  readonly keys: BrokerKeys;
  readonly instance: Instance;
  readonly partitions: number;
  readonly leaseTtlMs: number;
  readonly clock: Clock;
  readonly log: Log;
  readonly calls: Calls;
  readonly losses: Losses;
  readonly #closed = new AbortController();
  #directory: LeasePool | undefined;

  constructor(options: BrokerOptions) {
    const { url, clock, log, redact = (text) => text } = options;
    setMaxListeners(0, this.#closed.signal);
    this.keys = new BrokerKeys(options.prefix);
    this.instance = options.instance;
    this.partitions = options.partitions;
    this.leaseTtlMs = options.leaseTtlMs;
    this.clock = clock;
    this.log = log;
    let lastProblem: string | undefined;
    this.redis = connectRedis(url, (error) => {
      const problem = error.message || (error as NodeJS.ErrnoException).code;
      if (problem !== lastProblem) log.warn({ problem }, 'Waiting for Redis. If this lasts, check REDIS_URL.');
      lastProblem = problem;
    });
    this.redis.on('ready', () => {
      if (lastProblem !== undefined) log.info({}, 'Connected to Redis.');
      lastProblem = undefined;
    });
    this.subscriptions = new Subscriptions(connectRedis(url), clock);
    this.calls = new Calls(this, redact);
    this.losses = new Losses(this, this.#closed.signal, redact);
  }

  get isConnected(): boolean {
    return this.redis.status === 'ready';
  }

  /** Lists this instance among the running ones, as soon as it can take calls. */
  announce(): void {
    void this.calls.whenListening().then(() => {
      if (this.#closed.signal.aborted) return;
      this.#directory ??= new LeasePool(this, { name: DIRECTORY, wants: [], run: async () => {} });
    });
  }

  async instances(): Promise<Instance[]> {
    const { members } = await readPool(this, DIRECTORY);
    return members.map(({ id, service, seat }) => ({ id, service, seat }));
  }

  async close(): Promise<void> {
    if (this.isConnected) await this.losses.saved();
    this.#closed.abort();
    const leaving = this.#directory?.stop();
    if (this.isConnected) await leaving;
    this.subscriptions.close();
    this.redis.disconnect();
  }
}
