// Before a library is ready, it reorders or hides some events. So a new session's events wait until then.
import { pause, runInBackground } from '@shardyard/async';
import { logRedisError, retryRedis } from '@shardyard/redis';
import type { BotShard } from '../bot-shard.ts';
import type { ProxyDeps } from '../proxy-deps.ts';

/** discord.py is ready 2 s after its last guild. */
const SETTLE_MS = 2_500;
/** A bot that keeps requesting members or loading other shards gets its events after this time anyway. */
const MAX_SETTLE_MS = 10_000;
const POLL_MS = 100;
const MARK_INTERVAL_MS = 250;

export interface SettleOptions {
  readonly shard: BotShard;
  /** When a member request of the bot was last open. */
  readonly membersBusyAt: () => number;
  /** Runs again and again during the wait. */
  readonly onPoll: () => Promise<void>;
  readonly signal: AbortSignal;
}

/** This key exists while any shard of that count is loading, at any instance, and for `SETTLE_MS` afterwards. */
const loadingKey = ({ broker }: ProxyDeps, { count }: BotShard): string =>
  broker.keys.named(`{gateway-proxy}:loading:${count}`);

/** Runs `load`, and makes the bot's other shards wait meanwhile. discord.js is ready only when all have loaded. */
export async function markAsLoading(deps: ProxyDeps, shard: BotShard, load: () => Promise<void>): Promise<void> {
  const loaded = new AbortController();
  async function keepMarking(): Promise<void> {
    while (!loaded.signal.aborted) {
      await deps.broker.redis
        .set(loadingKey(deps, shard), 1, 'PX', SETTLE_MS)
        .catch((error) => logRedisError(deps, error, "marking a bot's shard as loading"));
      await pause(deps.clock, MARK_INTERVAL_MS, loaded.signal);
    }
  }
  if (shard.count > 1) runInBackground(keepMarking());
  await load().finally(() => loaded.abort());
}

/** Call it when the bot has received its guilds. Rejects with the signal's reason if the session ends. */
export async function waitUntilSettled(deps: ProxyDeps, options: SettleOptions): Promise<void> {
  const { broker, clock } = deps;
  const { shard, membersBusyAt, onPoll, signal } = options;
  const loadedAt = clock.now();
  async function isSettled(): Promise<boolean> {
    if (clock.now() >= loadedAt + MAX_SETTLE_MS) return true;
    if (clock.now() < Math.max(loadedAt, membersBusyAt()) + SETTLE_MS) return false;
    const doing = "waiting for a bot's other shards";
    return (await retryRedis(broker, { doing, signal }, () => broker.redis.exists(loadingKey(deps, shard)))) === 0;
  }
  while (!signal.aborted && !(await isSettled())) {
    await onPoll();
    await pause(clock, POLL_MS, signal);
  }
  signal.throwIfAborted();
}
