import { GatewayError } from '@shardyard/clients/gateway';
import type { GatewayContext } from '../gateway-context.ts';
import { CloseCode } from '../shard/close-reason.ts';
import type { ShardManager } from '../shard-manager.ts';
import type { ReshardDeps, ReshardRequest } from './begin-reshard.ts';
import { AUTO_RESHARD_GUILDS } from './rules.ts';

const GATEWAY_INFO_TIMEOUT_MS = 15_000;
/**
 * The pause between a reshard and the next automatic one. Without it, reshards that fail or do not help could use up
 * the identify budget.
 */
const COOL_DOWN_MS = 3_600_000;

/** The count that Discord recommends now. Throws a GatewayError if it is unknown, or has just been tried. */
async function readRecommendedCount({ gatewayInfo }: ReshardDeps, failedCount: number | undefined): Promise<number> {
  const { shards } = await gatewayInfo.read(AbortSignal.timeout(GATEWAY_INFO_TIMEOUT_MS)).catch((cause: unknown) => {
    throw new GatewayError('Discord does not answer /gateway/bot, so its recommended count is unknown.', { cause });
  });
  if (shards !== failedCount) return shards;
  throw new GatewayError(`Discord recommends ${shards} shards, but a reshard to that count failed in the last hour.`);
}

/** Returns a request if Discord refuses the count of a shard of this instance, or if one holds too many guilds. */
export async function findAutomaticRequest(
  { config, clock }: GatewayContext,
  deps: ReshardDeps,
  manager: ShardManager,
): Promise<ReshardRequest | undefined> {
  const { lastReshard } = deps.plans.plan;
  const isCoolingDown = lastReshard !== undefined && clock.now() - lastReshard.endedAt < COOL_DOWN_MS;
  const failedCount = isCoolingDown && lastReshard.failure ? lastReshard.to.count : undefined;
  for (const shard of manager.shards.values()) {
    if (shard.role !== 'live') continue;
    // A closed shard cannot wait for the cool-down. After a failed reshard, only Discord's own count is worth a try.
    const code = shard.fatalClose?.code;
    if (code === CloseCode.invalidShard && config.SHARD_COUNT === undefined) {
      return { reason: 'Discord has refused the shard count', count: await readRecommendedCount(deps, failedCount) };
    }
    if (code === CloseCode.shardingRequired) {
      const count = failedCount === undefined ? undefined : await readRecommendedCount(deps, failedCount);
      return { reason: `Discord closed shard ${shard.id} for holding too many guilds`, count };
    }
    const { guilds } = shard.recorder.resumeState;
    if (guilds >= AUTO_RESHARD_GUILDS && !isCoolingDown) return { reason: `shard ${shard.id} holds ${guilds} guilds` };
  }
  return undefined;
}
