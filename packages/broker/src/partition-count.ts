import type { BrokerDeps } from './deps.ts';

/** Redis holds data that this instance's settings do not fit. Trying again cannot help. */
export class PartitionCountError extends Error {
  override readonly name = 'LayoutError';
}

/** Records the partition count if Redis has none, and refuses one that differs: it would break guilds' order. */
export async function checkPartitionCount({ redis, keys, partitions }: BrokerDeps): Promise<void> {
  const key = keys.named('partitions');
  // Reading first lets an instance start while Redis is full.
  if ((await redis.get(key)) === null) await redis.set(key, partitions, 'NX');
  const recorded = await redis.get(key);
  if (recorded === String(partitions)) return;
  throw new PartitionCountError(
    `BROKER_PARTITIONS is ${partitions}, but the events in Redis are spread over ${recorded}. ` +
      `Set it to ${recorded}, or choose a new REDIS_PREFIX to start afresh.`,
  );
}
