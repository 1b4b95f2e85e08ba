import { randomBytes } from 'node:crypto';
import { systemClock } from '@shardyard/async';
import { Broker, type BrokerOptions } from '@shardyard/broker';

const ignore = (): void => {};

/** A broker with the services' defaults, for a test to read, call and lease through. */
export function connectBroker(url: string, options: Partial<BrokerOptions> = {}): Broker {
  const id = `test-${randomBytes(4).toString('hex')}`;
  return new Broker({
    url,
    prefix: 'shardyard',
    partitions: 16,
    leaseTtlMs: 10_000,
    instance: { id, service: 'test', seat: id },
    clock: systemClock,
    log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
    ...options,
  });
}
