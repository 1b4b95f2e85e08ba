import type { Broker } from '@shardyard/broker';
import { GLOBAL_PERMIT_WAIT_MS } from '@shardyard/protocol';

/**
 * Asks a REST proxy to count one request that bypasses it against Discord's global rate limit. If no proxy runs or
 * answers, this returns without a permit. Nothing else is known to use the limit then, and shards must still start.
 */
export async function borrowGlobalPermit(broker: Broker): Promise<void> {
  const deadline = broker.clock.now() + GLOBAL_PERMIT_WAIT_MS;
  for (const proxy of (await broker.instances()).filter(({ service }) => service === 'rest')) {
    const leftMs = deadline - broker.clock.now();
    if (leftMs <= 0) return;
    const [outcome] = await broker.calls.callEach([proxy], 'global-place', undefined, leftMs);
    if (outcome?.ok) return;
  }
}
