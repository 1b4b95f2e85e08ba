import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { DiscordApi, GatewayInfoSource } from '@shardyard/clients/gateway-info';
import { retryRedis } from '@shardyard/redis';
import type { ServiceContext } from '@shardyard/service';
import type { IdentifyQueue } from './identify-queue.ts';
import { type PermitStore, RESERVED_IDENTIFIES } from './permit-store.ts';

const SYNC_EVERY_MS = { whileShardsWait: 5_000, whileIdle: 300_000 };

/**
 * Copies Discord's identify limits to Redis until the service stops. It logs an error when the daily budget is down to
 * its reserve, because no permit is granted then.
 */
export async function syncLimits(
  context: ServiceContext<'REDIS_URL' | 'DISCORD_TOKEN'>,
  store: PermitStore,
  queue: IdentifyQueue,
): Promise<void> {
  const { broker, config, clock, log, stopping } = context;
  const source = new GatewayInfoSource(broker, new DiscordApi(config), config.DISCORD_TOKEN);
  let infoReceivedAt = Number.NEGATIVE_INFINITY;
  let wasOnlyReserveLeft = false;
  while (!stopping.aborted) {
    const intervalMs = queue.waiting > 0 ? SYNC_EVERY_MS.whileShardsWait : SYNC_EVERY_MS.whileIdle;
    if (!queue.budget || clock.now() - infoReceivedAt >= intervalMs) {
      const info = await source.read(stopping);
      infoReceivedAt = clock.now();
      await retryRedis(broker, { doing: 'saving the identify budget', signal: stopping }, async () => {
        // While Redis is down, this attempt can run long after `info` was received. That delay adds to the age.
        const retryDelayMs = clock.now() - infoReceivedAt;
        const ageMs = Math.ceil(info.ageMs + retryDelayMs);
        await store.saveLimits({ ...info, ageMs }, config.IDENTIFY_CONCURRENCY);
        await queue.refreshBudget();
      });
    }
    const isOnlyReserveLeft = queue.budget !== undefined && queue.budget.remaining <= RESERVED_IDENTIFIES;
    if (isOnlyReserveLeft && !wasOnlyReserveLeft) {
      log.error({ ...queue.budget }, 'The identify budget is spent. Shards wait until Discord refills it.');
    }
    wasOnlyReserveLeft = isOnlyReserveLeft;
    await pause(clock, untilNextTick(clock, TICK_MS), stopping);
  }
}
