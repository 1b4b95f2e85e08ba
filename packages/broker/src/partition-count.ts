import type { BrokerDeps } from './deps.ts';

/** This instance is configured with another number of partitions than Redis has stored. Trying again cannot help. */
export class PartitionCountError extends Error {
  override readonly name = 'PartitionCountError';
}

/**
 * Stores the number of partitions if Redis has none, and throws if Redis has a different one. A different number would
 * move guilds to other partitions, so their events could be handled out of order.
 */
export async function checkPartitionCount({ redis, keys, partitions }: BrokerDeps): Promise<void> {
  const key = keys.partitionCount();
  // A full Redis refuses every SET. Reading first lets an instance start in that case too.
  if ((await redis.get(key)) === null) await redis.set(key, partitions, 'NX');
  const stored = await redis.get(key);
  if (stored === String(partitions)) return;
  throw new PartitionCountError(
    `BROKER_PARTITIONS is ${partitions}, but the events in Redis are spread over ${stored}. ` +
      `Set it to ${stored}, or choose a new REDIS_PREFIX to start with no data.`,
  );
}
