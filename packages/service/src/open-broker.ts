import { systemClock } from '@shardyard/async';
import { Broker } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import type { Instance, Log } from '@shardyard/protocol';
import type { Redact } from './redact.ts';

/** Creates a Broker from the configuration, for a service or a CLI command. It does not wait for Redis to answer. */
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
