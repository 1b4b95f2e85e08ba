import type { Broker } from '@shardyard/broker';
import { GLOBAL_PERMIT_WAIT_MS } from '@shardyard/protocol';

/**
 * A request that goes to Discord directly, such as for `/gateway/bot`, still counts toward the global limit. So this
 * asks a REST proxy for one permit of that limit. If no proxy answers, it returns without a permit, because shards must
 * be able to start without a proxy.
 */
export async function borrowGlobalPermit(broker: Broker): Promise<void> {
  const deadline = broker.clock.now() + GLOBAL_PERMIT_WAIT_MS;
  const proxies = (await broker.instances()).filter(({ service }) => service === 'rest');
  for (const proxy of proxies) {
    const leftMs = deadline - broker.clock.now();
    if (leftMs <= 0) return;
    const [outcome] = await broker.calls.callEach([proxy], 'global-place', undefined, leftMs);
    if (outcome?.ok) return;
  }
}
