import type { Broker } from '@shardyard/broker';
import { GLOBAL_PERMIT_WAIT_MS } from '@shardyard/protocol';

/** Where no proxy runs or answers, nothing else is known to use the limit, and shards must be able to start. */
export async function borrowGlobalPermit(broker: Broker): Promise<void> {
  const deadline = broker.clock.now() + GLOBAL_PERMIT_WAIT_MS;
  for (const proxy of (await broker.instances()).filter(({ service }) => service === 'rest')) {
    const leftMs = deadline - broker.clock.now();
    if (leftMs <= 0) return;
    const [outcome] = await broker.calls.callEach([proxy], 'global-place', undefined, leftMs);
    if (outcome?.ok) return;
  }
}
