import type { BrokerDeps } from '@shardyard/broker';
import { customActivity, type Presence, presenceKey, presenceOf } from '@shardyard/clients/gateway';
import type { Config } from '@shardyard/config';
import { follow } from '../follow.ts';

/** The presence that each shard should have: what was last set, or else what is configured. */
export class Presences {
  readonly #link: BrokerDeps;
  readonly #configured: Presence;
  #saved: Record<string, string> = {};

  constructor(link: BrokerDeps, { BOT_STATUS, BOT_ACTIVITY }: Pick<Config, 'BOT_STATUS' | 'BOT_ACTIVITY'>) {
    this.#link = link;
    const activities = BOT_ACTIVITY ? [customActivity(BOT_ACTIVITY)] : [];
    this.#configured = { status: BOT_STATUS, activities, afk: false, since: null };
  }

  of(shardId: number): Presence {
    return presenceOf(this.#saved, shardId, this.#configured);
  }

  follow(signal: AbortSignal, onChange: () => void): Promise<void> {
    const key = presenceKey(this.#link);
    return follow(this.#link, key, signal, async () => {
      const saved = await this.#link.redis.hgetall(key);
      // Nothing empties the hash but a loss of data.
      if (Object.keys(saved).length === 0) {
        await Promise.all(Object.entries(this.#saved).map((field) => this.#link.redis.hsetnx(key, ...field)));
        return;
      }
      if (JSON.stringify(saved) === JSON.stringify(this.#saved)) return;
      this.#saved = saved;
      onChange();
    });
  }
}
