import { retry, systemClock } from '@shardyard/async';
import { Broker, checkPartitionCount, PartitionCountError } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import { type Instance, type Log, OperatorError } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { Redact } from './redact.ts';

export function openBroker(url: string, config: Config, instance: Instance, log: Log, redact: Redact): Broker {
  return new Broker({
    url,
    prefix: config.REDIS_PREFIX,
    partitions: config.BROKER_PARTITIONS,
    leaseTtlMs: config.LEASE_TTL_MS,
    clock: systemClock,
    instance,
    log,
    redact,
  });
}

/** Waits until Redis answers, and refuses one that this configuration cannot work with. */
export function checkBroker(broker: Broker, signal: AbortSignal): Promise<void> {
  const check = async (): Promise<void> => {
    const version = /redis_version:(\d+)/.exec(await broker.redis.info('server'))?.[1];
    if (Number(version) < 7) {
      throw new OperatorError(`REDIS_URL points at Redis ${version}. Shardyard needs Redis 7.0 or newer, or Valkey.`);
    }
    await checkPartitionCount(broker);
  };
  return retry(check, {
    clock: broker.clock,
    signal,
    onFailure(error) {
      if (error instanceof PartitionCountError || error instanceof OperatorError)
        throw new OperatorError(error.message);
      logRedisError(broker, error, 'checking the partition count');
    },
  });
}
