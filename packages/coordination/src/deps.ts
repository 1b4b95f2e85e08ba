import type { Clock } from '@shardyard/async';
import type { Instance, Log } from '@shardyard/protocol';
import type { RedisClient, Subscriptions } from '@shardyard/redis';

/** What leases, calls and loss counts need from the instance that they run in. A `Broker` provides all of it. */
export interface CoordinationDeps {
  readonly redis: RedisClient;
  readonly subscriptions: Subscriptions;
  /** `named` puts the deployment's prefix before the name of a key or channel. */
  readonly keys: { named(name: string): string };
  readonly instance: Instance;
  readonly leaseTtlMs: number;
  readonly clock: Clock;
  readonly log: Log;
}
