import type { Clock } from '@shardyard/async';
import type { Instance, Log } from '@shardyard/protocol';
import type { RedisClient, Subscriptions } from '@shardyard/redis';
import type { KeyNames } from './keys.ts';
import type { Liveness } from './leases/liveness.ts';

/** What leases, calls and loss counts need from the instance that they run in. A `Broker` provides all of it. */
export interface CoordinationDeps {
  readonly redis: RedisClient;
  readonly subscriptions: Subscriptions;
  readonly keys: KeyNames;
  readonly instance: Instance;
  readonly leaseTtlMs: number;
  readonly liveness: Liveness;
  readonly clock: Clock;
  readonly log: Log;
}
