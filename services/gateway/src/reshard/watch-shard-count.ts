import { backoffDelay, pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { GatewayError } from '@shardyard/clients/gateway';
import { logRedisError } from '@shardyard/redis';
import type { GatewayContext } from '../gateway-context.ts';
import type { ShardManager } from '../shard-manager.ts';
import { findAutomaticRequest } from './automatic-request.ts';
import { beginReshard, type ReshardDeps, type ReshardRequest } from './begin-reshard.ts';

/** The pause after a refusal. It grows, because each attempt asks Discord for `/gateway/bot`. */
const REFUSAL_BACKOFF = { firstMs: 5_000, maxMs: 60_000 };
const PAUSE_AFTER_CONFIGURED_REFUSAL_MS = 5_000;

/** Checks on each tick whether SHARD_COUNT has changed or the shard count no longer fits, and then begins a reshard. */
export async function watchShardCount(
  context: GatewayContext,
  deps: ReshardDeps,
  manager: ShardManager,
): Promise<void> {
  const { config, clock, log, stopping } = context;
  const { broker, plans } = deps;
  let configured = config.SHARD_COUNT;
  let lastRefusal: string | undefined;
  let refusals = 0;
  // The pause is in the loop's header, so that it also runs after each `continue`.
  for (let waitMs = TICK_MS; !stopping.aborted; await pause(clock, waitMs, stopping)) {
    const { plan } = plans;
    waitMs = untilNextTick(clock, TICK_MS);
    // A value of SHARD_COUNT is applied only once. Otherwise it would undo every later reshard.
    if (configured === plan.configured) configured = undefined;
    if (plan.reshard || manager.standing !== 'proven') continue;
    let request: ReshardRequest | undefined;
    try {
      if (configured) request = { reason: 'SHARD_COUNT has changed', count: configured, configured };
      else if (config.AUTO_RESHARD) request = await findAutomaticRequest(context, deps, manager);
      // If the bot already has that many shards, the value is only recorded as applied.
      if (configured === plan.live.count) await plans.change(plan, () => ({ configured }));
      else if (request) await beginReshard(deps, request);
      refusals = 0;
    } catch (error) {
      if (!(error instanceof GatewayError)) {
        logRedisError(broker, error, 'beginning a reshard');
        continue;
      }
      // A new plan means that another gateway acted first. The next pass decides again.
      if (plans.plan !== plan) continue;
      if (error.message !== lastRefusal) log.warn({ reason: request?.reason }, `A reshard must wait. ${error.message}`);
      lastRefusal = error.message;
      waitMs = configured ? PAUSE_AFTER_CONFIGURED_REFUSAL_MS : backoffDelay(refusals++, REFUSAL_BACKOFF);
    }
  }
}
