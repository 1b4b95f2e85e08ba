import { type Broker, checkPartitionCount, PartitionCountError } from '@shardyard/broker';
import { OperatorError } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';

const MIN_REDIS_MAJOR_VERSION = 7;
const MAJOR_VERSION_IN_INFO = /redis_version:(\d+)/;

/**
 * Waits until Redis answers. Rejects with an OperatorError if that Redis is too old, or if it has recorded a partition
 * count other than BROKER_PARTITIONS.
 */
export function checkBroker(broker: Broker, signal: AbortSignal): Promise<void> {
  const isFatal = (error: unknown): boolean => error instanceof OperatorError;
  return retryRedis(broker, { doing: 'checking the partition count', signal, isFatal }, async () => {
    await checkRedisVersion(broker);
    try {
      await checkPartitionCount(broker);
    } catch (error) {
      throw error instanceof PartitionCountError ? new OperatorError(error.message, { cause: error }) : error;
    }
  });
}

async function checkRedisVersion({ redis }: Broker): Promise<void> {
  const version = MAJOR_VERSION_IN_INFO.exec(await redis.info('server'))?.[1];
  if (Number(version) < MIN_REDIS_MAJOR_VERSION) {
    throw new OperatorError(
      `REDIS_URL points at Redis ${version}. Shardyard needs Redis ${MIN_REDIS_MAJOR_VERSION}.0 or newer, or Valkey.`,
    );
  }
}
