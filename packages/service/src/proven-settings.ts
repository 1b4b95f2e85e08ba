import { createHash } from 'node:crypto';
import type { Broker } from '@shardyard/broker';
import { retryRedis } from '@shardyard/redis';

const TTL_SECONDS = 365 * 24 * 60 * 60;

/**
 * Remembers in Redis that some settings have worked. A new instance with the same settings can then start while the
 * dependency that would prove them is down. Only a hash is stored, because the settings include the bot's token.
 */
export class ProvenSettings {
  readonly #broker: Broker;
  readonly #key: string;
  readonly #stopping: AbortSignal;

  constructor(broker: Broker, settings: readonly unknown[], stopping: AbortSignal) {
    const hash = createHash('sha256').update(JSON.stringify(settings)).digest('hex').slice(0, 32);
    this.#broker = broker;
    this.#key = broker.keys.named(`proven:${broker.instance.service}:${hash}`);
    this.#stopping = stopping;
  }

  async haveWorked(): Promise<boolean> {
    return (await this.#retry(() => this.#broker.redis.exists(this.#key))) === 1;
  }

  async remember(): Promise<void> {
    await this.#retry(() => this.#broker.redis.set(this.#key, '', 'EX', TTL_SECONDS));
  }

  async forget(): Promise<void> {
    await this.#retry(() => this.#broker.redis.del(this.#key));
  }

  #retry<Result>(action: () => Promise<Result>): Promise<Result> {
    return retryRedis(this.#broker, { doing: 'sharing which settings have worked', signal: this.#stopping }, action);
  }
}
