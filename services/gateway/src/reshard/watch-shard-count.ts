import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { GatewayError, type ShardPlan } from '@shardyard/clients/gateway';
import { logRedisError } from '@shardyard/redis';
import type { GatewayContext } from '../gateway-context.ts';
import { CloseCode } from '../shard/close-reason.ts';
import type { ShardManager } from '../shard-manager.ts';
import { beginReshard, type ReshardDeps, type ReshardRequest } from './begin-reshard.ts';
import { AUTO_RESHARD_GUILDS } from './rules.ts';

const PAUSE_AFTER_REFUSAL_MS = { configured: 5_000, automatic: 60_000 };
/**
 * The pause between a reshard and the next automatic one. Without it, reshards that fail or do not help could use up
 * the identify budget.
 */
const COOL_DOWN_MS = 3_600_000;

/** Returns a request if a shard of this instance holds too many guilds. */
function findAutomaticRequest(
  { lastReshard }: ShardPlan,
  manager: ShardManager,
  now: number,
): ReshardRequest | undefined {
  const isCoolingDown = lastReshard !== undefined && now - lastReshard.endedAt < COOL_DOWN_MS;
  const hasFailedRecently = isCoolingDown && Boolean(lastReshard.failure);
  for (const shard of manager.shards.values()) {
    if (shard.role !== 'live') continue;
    // A closed shard cannot wait for the cool-down, unless the last reshard failed.
    if (shard.fatalClose?.code === CloseCode.shardingRequired && !hasFailedRecently) {
      return { reason: `Discord closed shard ${shard.id} for holding too many guilds` };
    }
    const { guilds } = shard.recorder.resumeState;
    if (guilds >= AUTO_RESHARD_GUILDS && !isCoolingDown) return { reason: `shard ${shard.id} holds ${guilds} guilds` };
  }
  return undefined;
}

/** Checks on each tick whether SHARD_COUNT has changed or a shard is too full, and then begins a reshard. */
export async function watchShardCount(
  context: GatewayContext,
  deps: ReshardDeps,
  manager: ShardManager,
): Promise<void> {
  const { config, clock, log, stopping } = context;
  const { broker, plans } = deps;
  let configured = config.SHARD_COUNT;
  let lastRefusal: string | undefined;
  // The pause is in the loop's header, so that it also runs after each `continue`.
  for (let waitMs = TICK_MS; !stopping.aborted; await pause(clock, waitMs, stopping)) {
    const { plan } = plans;
    waitMs = untilNextTick(clock, TICK_MS);
    // A value of SHARD_COUNT is applied only once. Otherwise it would undo every later reshard.
    if (configured === plan.configured) configured = undefined;
    if (plan.reshard) continue;
    const automatic = config.AUTO_RESHARD ? findAutomaticRequest(plan, manager, clock.now()) : undefined;
    const request = configured ? { reason: 'SHARD_COUNT has changed', count: configured, configured } : automatic;
    try {
      // If the bot already has that many shards, the value is only recorded as applied.
      if (configured === plan.live.count) await plans.change(plan, () => ({ configured }));
      else if (request) await beginReshard(deps, request);
    } catch (error) {
      if (!(error instanceof GatewayError)) {
        logRedisError(broker, error, 'beginning a reshard');
        continue;
      }
      // A new plan means that another gateway acted first. The next pass decides again.
      if (plans.plan !== plan) continue;
      if (error.message !== lastRefusal) log.warn({ reason: request?.reason }, `A reshard must wait. ${error.message}`);
      lastRefusal = error.message;
      waitMs = PAUSE_AFTER_REFUSAL_MS[configured ? 'configured' : 'automatic'];
    }
  }
}
