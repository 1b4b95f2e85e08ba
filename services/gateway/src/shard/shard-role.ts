import type { ShardPlan } from '@shardyard/clients/gateway';
import type { ShardSet } from '@shardyard/protocol';

/** What a set of shards does under the current plan. Only `live` occurs outside a reshard. */
export type ShardRole =
  /** Its events enter the broker. */
  | 'live'
  /** The old set of a reshard. Its events enter the broker until the switch. */
  | 'leaving'
  /** The new set of a reshard, before the switch. */
  | 'standby'
  /** The new set of a reshard, during the switch. */
  | 'arriving'
  /** It is no longer in the plan, and must close. */
  | 'retired';

export function roleInPlan({ live, reshard }: ShardPlan, set: ShardSet): ShardRole {
  if (set.generation === live.generation) return reshard ? 'leaving' : 'live';
  if (set.generation !== reshard?.to.generation) return 'retired';
  // A vacant shard is an old shard without a session. If all are vacant, the new set has no events to wait for.
  if (reshard.stage === 'switching' && reshard.vacant.length === live.count) return 'live';
  return reshard.stage === 'switching' ? 'arriving' : 'standby';
}
