import type { Broker } from '@shardyard/broker';

/**
 * The call by which a proxy lends one place of the bot's global limit, to a request that goes around it.
 * The wait ends before the borrower's turn at `/gateway/bot` does.
 */
export const GLOBAL_PLACE = { call: 'global-place', waitMs: 2_500 } as const;

/** Where no proxy runs or answers, nothing else is known to use the limit, and shards must be able to start. */
export async function borrowGlobalPlace(broker: Broker): Promise<void> {
  const deadline = broker.clock.now() + GLOBAL_PLACE.waitMs;
  for (const proxy of (await broker.instances()).filter(({ service }) => service === 'rest')) {
    const leftMs = deadline - broker.clock.now();
    if (leftMs <= 0) return;
    const [outcome] = await broker.calls.callEach([proxy], GLOBAL_PLACE.call, undefined, leftMs);
    if (outcome?.ok) return;
  }
}
