import { runInBackground, TICK_MS, untilNextTick } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import { customActivity, isStopped, type Presence, presenceKey, presenceOf } from '@shardyard/clients/gateway';
import type { Config } from '@shardyard/config';
import { Poller, retryRedis } from '@shardyard/redis';

/** Polling finds a change whose announcement was missed, and notices when Redis has lost the presence. */
const POLL_MS = 2 * TICK_MS;
const BACKOFF = { firstMs: 250, maxMs: 250 };

/** Knows the presence that each shard should have: the one saved by `GatewayClient`, or else the configured one. */
export class PresenceStore {
  readonly configured: Presence;
  readonly #deps: BrokerDeps;
  /** Our copy of the presence hash in Redis. It maps a field, such as `status` or `3:status` for shard 3, to JSON. */
  #lastRead: Record<string, string> = {};

  constructor(deps: BrokerDeps, { BOT_STATUS, BOT_ACTIVITY }: Pick<Config, 'BOT_STATUS' | 'BOT_ACTIVITY'>) {
    this.#deps = deps;
    const activities = BOT_ACTIVITY ? [customActivity(BOT_ACTIVITY)] : [];
    this.configured = { status: BOT_STATUS, activities, afk: false, since: null };
  }

  of(shardId: number): Presence {
    return presenceOf(this.#lastRead, shardId, this.configured);
  }

  isStopped(shardId: number): boolean {
    return isStopped(this.#lastRead, shardId);
  }

  /** Resolves after the first read from Redis, and keeps reading changes until the signal aborts. */
  async follow(signal: AbortSignal, onChange: () => void): Promise<void> {
    const deps = this.#deps;
    const options = { doing: 'reading the presence', backoff: BACKOFF };
    const poll = (): Promise<void> => this.#refresh(onChange);
    await retryRedis(deps, { ...options, signal }, poll);
    const poller = new Poller(deps, { ...options, channels: [presenceKey(deps)] });
    const polling = poller.run({ poll, intervalMs: () => untilNextTick(deps.clock, POLL_MS), signal });
    runInBackground(polling.finally(() => poller.close()));
  }

  async #refresh(onChange: () => void): Promise<void> {
    const { redis } = this.#deps;
    const key = presenceKey(this.#deps);
    const inRedis = await redis.hgetall(key);
    // `GatewayClient` never empties the hash. If it is empty, Redis may have lost it, so we restore our copy.
    if (Object.keys(inRedis).length === 0) {
      await Promise.all(Object.entries(this.#lastRead).map(([field, value]) => redis.hsetnx(key, field, value)));
      return;
    }
    if (JSON.stringify(inRedis) === JSON.stringify(this.#lastRead)) return;
    this.#lastRead = inRedis;
    onChange();
  }
}
