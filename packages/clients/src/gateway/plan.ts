import type { BrokerDeps } from '@shardyard/broker';
import type { ShardSet } from '@shardyard/protocol';

/** A reshard that is in progress. One gateway, called the coordinator, moves it through its stages. */
export interface Reshard {
  readonly to: ShardSet;
  readonly reason: string;
  /**
   * - `preparing`: the coordinator waits until each old shard is ready, or is listed in `vacant`.
   * - `starting`: the new shards connect beside the old ones.
   * - `switching`: the new shards replace the old ones. This is the only stage that cannot be rolled back.
   */
  readonly stage: 'preparing' | 'starting' | 'switching';
  /** The ids of old shards that cannot connect. No gateway holds them, and the reshard does not wait for them. */
  readonly vacant: readonly number[];
  /** When the youngest session of the new shards began. It is set for the stage `switching`. */
  readonly newestSessionAt?: number;
  /** Whether the switch is over and its problems are in `gaps`, so that only the cleanup remains. */
  readonly hasSwitched?: boolean;
  /** The reasons why events may have been lost or repeated. Each has been counted as a loss. */
  readonly gaps?: readonly string[];
}

export interface ReshardOutcome {
  readonly to: ShardSet;
  readonly endedAt: number;
  /** Why it was rolled back, if it was. */
  readonly failure?: string;
  /** The `gaps` of the reshard. */
  readonly gaps?: readonly string[];
}

/**
 * Says which shards the bot has. All gateways follow the plan in Redis. It is stored as JSON, so renaming a field here
 * or in the types above would break running deployments.
 */
export interface ShardPlan {
  /** Rises with each change. It is based on the clock, so it also rises after Redis has lost its data. */
  readonly version: number;
  /** The shards whose events enter the broker. */
  readonly live: ShardSet;
  /** The last value of SHARD_COUNT that was applied. Only a different value starts a reshard. */
  readonly configured?: number;
  readonly reshard?: Reshard;
  readonly lastReshard?: ReshardOutcome;
}

/** The name of the lease pool in which gateways share the shards. */
export const SHARD_POOL = 'shards';

/** The key of the plan. A channel with the same name announces each change. */
export const planKey = (deps: BrokerDeps): string => deps.keys.named('shard-plan');

/** The name of a shard's lease. */
export const shardResource = (set: ShardSet, shardId: number): string => `${set.generation}/${shardId}`;

export async function readPlan(deps: BrokerDeps): Promise<ShardPlan | undefined> {
  const text = await deps.redis.get(planKey(deps));
  return text === null ? undefined : (JSON.parse(text) as ShardPlan);
}
