import type { BrokerDeps } from '@shardyard/broker';
import type { ShardSet } from '@shardyard/protocol';

export interface Reshard {
  readonly to: ShardSet;
  readonly reason: string;
  /** `preparing` and `starting` can be rolled back. `switching` always finishes. */
  readonly stage: 'preparing' | 'starting' | 'switching';
  /** Old shards that cannot connect. Nobody holds them any more. */
  readonly vacant: readonly number[];
}

export interface ReshardOutcome {
  readonly to: ShardSet;
  readonly endedAt: number;
  /** Why it was rolled back, if it was. */
  readonly failure?: string;
}

/** Which shards there are. All gateways follow the one in Redis. */
export interface ShardPlan {
  /** Rises with each change, and follows the clock. */
  readonly version: number;
  readonly live: ShardSet;
  /** The SHARD_COUNT that was last acted on. */
  readonly configured?: number;
  readonly reshard?: Reshard;
  readonly lastReshard?: ReshardOutcome;
}

export const SHARD_POOL = 'shards';

/** Also the channel that announces a change. */
export const planKey = (link: BrokerDeps): string => link.keys.named('shard-plan');

export const shardResource = (set: ShardSet, shardId: number): string => `${set.generation}/${shardId}`;

export async function readPlan(link: BrokerDeps): Promise<ShardPlan | undefined> {
  const text = await link.redis.get(planKey(link));
  return text === null ? undefined : (JSON.parse(text) as ShardPlan);
}
