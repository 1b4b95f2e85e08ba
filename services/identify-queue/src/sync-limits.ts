import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import { retryRedis } from '@shardyard/redis';
import type { ServiceContext } from '@shardyard/service';
import type { IdentifyQueue } from './identify-queue.ts';
import { type PermitStore, RESERVED_IDENTIFIES } from './permit-store.ts';

const SYNC_EVERY_MS = { whileShardsWait: 5_000, whileIdle: 300_000 };

/** Copies Discord's identify limits to Redis until the service stops, and logs when the daily budget is spent. */
export async function syncLimits(
  context: ServiceContext<'REDIS_URL' | 'DISCORD_TOKEN'>,
  store: PermitStore,
  queue: IdentifyQueue,
): Promise<void> {
  const { broker, config, clock, log, stopping } = context;
  const source = new GatewayInfoSource(broker, config.DISCORD_API_URL, config.DISCORD_TOKEN);
  let syncedAt = Number.NEGATIVE_INFINITY;
  let wasSpent = false;
  while (!stopping.aborted) {
    const intervalMs = queue.waiting > 0 ? SYNC_EVERY_MS.whileShardsWait : SYNC_EVERY_MS.whileIdle;
    if (!queue.budget || clock.now() - syncedAt >= intervalMs) {
      const info = await source.read(stopping);
      syncedAt = clock.now();
      await retryRedis(broker, { doing: 'saving the identify budget', signal: stopping }, async () => {
        const ageMs = Math.ceil(info.ageMs + clock.now() - syncedAt);
        await store.saveLimits({ ...info, ageMs }, config.IDENTIFY_CONCURRENCY);
        await queue.readBudget();
      });
    }
    const isSpent = queue.budget !== undefined && queue.budget.remaining <= RESERVED_IDENTIFIES;
    if (isSpent && !wasSpent) {
      log.error({ ...queue.budget }, 'The identify budget is spent. Shards wait until Discord refills it.');
    }
    wasSpent = isSpent;
    await pause(clock, untilNextTick(clock, TICK_MS), stopping);
  }
}
