import type { Link } from '@shardyard/broker';

export interface ShardSet {
  /** When the set was planned, in Unix milliseconds. A later set has a higher one. */
  readonly generation: number;
  readonly count: number;
}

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
export const planKey = (link: Link): string => link.keys.named('shard-plan');

export const shardResource = (set: ShardSet, shardId: number): string => `${set.generation}/${shardId}`;

export async function readPlan(link: Link): Promise<ShardPlan | undefined> {
  const text = await link.redis.get(planKey(link));
  return text === null ? undefined : (JSON.parse(text) as ShardPlan);
}
