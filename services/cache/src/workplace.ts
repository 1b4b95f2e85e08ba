import type { Broker } from '@shardyard/broker';
import type { CacheKeys, Policy } from '@shardyard/drc';
import type { RedisClient } from '@shardyard/redis';
import type { Tally } from './tally.ts';
import type { Turns } from './turns.ts';

/** What every part of the service works with. */
export interface Workplace {
  readonly broker: Broker;
  /** Where the cache lives: the broker's connection, or one of its own. */
  readonly redis: RedisClient;
  /** Whether the streams take their memory from the same servers. */
  readonly isShared: boolean;
  readonly keys: CacheKeys;
  readonly policy: Policy;
  readonly tally: Tally;
  /** Large batches are applied a few at a time. That bounds memory, and their objects die young, which is cheaper. */
  readonly largeBatches: Turns;
}
