import type { Broker } from '@shardyard/broker';
import { GatewayError, readGatewayReports, whyReleasesCannotReshard } from '@shardyard/clients/gateway';
import type { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import type { ShardSet } from '@shardyard/protocol';
import type { PlanStore } from '../plan-store.ts';
import { nextShardCount, whyReshardIsRefused } from './rules.ts';

export interface ReshardDeps {
  readonly broker: Broker;
  readonly plans: PlanStore;
  readonly gatewayInfo: GatewayInfoSource;
}

export interface ReshardRequest {
  /** Shown in the log and in `status`. */
  readonly reason: string;
  /** The new shard count. By default `nextShardCount` chooses it. */
  readonly count?: number;
  /** The value of SHARD_COUNT, if a change to it caused the request. */
  readonly configured?: number;
}

const GATEWAY_INFO_TIMEOUT_MS = 15_000;

/**
 * Writes a reshard into the plan, where the `Coordinator` finds it, and returns the new set of shards. Throws a
 * GatewayError that says why, if the reshard cannot begin.
 */
export async function beginReshard(
  { broker, plans, gatewayInfo }: ReshardDeps,
  request: ReshardRequest,
): Promise<ShardSet> {
  const { live } = plans.plan;
  const info = await gatewayInfo.read(AbortSignal.timeout(GATEWAY_INFO_TIMEOUT_MS)).catch((cause: unknown) => {
    const message = 'Discord does not answer /gateway/bot, so the identify budget is unknown. Try again later.';
    throw new GatewayError(message, { cause });
  });
  const gateways = await readGatewayReports(broker);
  const { reason, count = nextShardCount(live.count, info.shards) } = request;
  await plans.refresh();
  const { plan } = plans;
  const problem = whyReleasesCannotReshard(gateways) ?? whyReshardIsRefused(count, { plan, info, gateways });
  if (problem) throw new GatewayError(problem);
  let to = live;
  let hasBegun = false;
  // Another reshard may have finished while we waited for Discord and the gateways.
  if (plan.live.generation === live.generation) {
    // The new version of the plan also serves as the generation of the new shards.
    hasBegun = await plans.change(plan, (generation) => {
      to = { generation, count };
      return {
        reshard: { to, reason, stage: 'preparing', vacant: [] },
        configured: request.configured ?? plan.configured,
      };
    });
  }
  if (!hasBegun) throw new GatewayError('Another reshard began first. Wait for it to end.');
  broker.log.info({ from: live.count, to: count, reason }, 'A reshard begins.');
  return to;
}
