import type { CoordinationDeps, InstanceList } from '@shardyard/coordination';
import type { BrokerKeys } from './keys.ts';

/** What the code that appends, reads and trims streams needs. A `Broker` provides all of it. */
export interface BrokerDeps extends CoordinationDeps {
  readonly keys: BrokerKeys;
  readonly partitions: number;
  readonly instanceList: InstanceList;
}
