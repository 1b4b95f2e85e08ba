import type { BrokerDeps } from './deps.ts';

/** This instance is configured with another number of partitions than Redis has stored. Trying again cannot help. */
export class PartitionCountError extends Error {
  override readonly name = 'PartitionCountError';
}

/**
 * Throws if Redis has stored a different number of partitions. That would move guilds to other partitions, so their
 * events could be handled out of order. With `mayRecord`, it stores the number if Redis has none.
 */
export async function checkPartitionCount(
  { redis, keys, partitions }: Pick<BrokerDeps, 'redis' | 'keys' | 'partitions'>,
  mayRecord = true,
): Promise<void> {
  const key = keys.partitionCount();
  // A full Redis refuses every SET. Reading first lets an instance start in that case too.
  let stored = await redis.get(key);
  if (stored === null && mayRecord) stored = await redis.set(key, partitions, 'NX', 'GET');
  if (stored === null || stored === String(partitions)) return;
  throw new PartitionCountError(
    `BROKER_PARTITIONS is ${partitions}, but the events in Redis are spread over ${stored}. ` +
      `Set it to ${stored}, or choose a new REDIS_PREFIX to start with no data.`,
  );
}
