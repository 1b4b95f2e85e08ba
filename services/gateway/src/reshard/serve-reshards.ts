import { Mutex, runInBackground } from '@shardyard/async';
import { GatewayError } from '@shardyard/clients/gateway';
import type { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import { LeasePool } from '@shardyard/coordination';
import type { GatewayContext } from '../gateway-context.ts';
import type { PlanStore } from '../plan-store.ts';
import type { ShardManager } from '../shard-manager.ts';
import { beginReshard } from './begin-reshard.ts';
import { answerCatchUp } from './catch-up.ts';
import { Coordinator } from './coordinator.ts';
import { watchShardCount } from './watch-shard-count.ts';

/** While a reshard runs, every gateway joins a pool with one lease. The holder of that lease runs the `Coordinator`. */
function competeForCoordinatorLease({ broker, onStop, stopping }: GatewayContext, plans: PlanStore): void {
  let current: { readonly generation: number; readonly pool: LeasePool } | undefined;
  // The pool of one reshard must have stopped before the pool of the next one starts.
  const mutex = new Mutex();
  const updatePool = (): Promise<void> =>
    mutex.runExclusive(async () => {
      const to = stopping.aborted ? undefined : plans.plan.reshard?.to;
      if (current?.generation === to?.generation) return;
      await current?.pool.stop();
      current = to && {
        generation: to.generation,
        pool: new LeasePool(broker, {
          name: 'reshard',
          wants: ['coordinator'],
          run: (lease) => new Coordinator(broker, plans, lease, to).run(),
        }),
      };
    });
  plans.onChange(() => runInBackground(updatePool()));
  onStop(updatePool);
  runInBackground(updatePool());
}

/** Starts everything that this gateway does for reshards: it answers their calls, begins them and coordinates them. */
export function serveReshards(
  context: GatewayContext,
  plans: PlanStore,
  manager: ShardManager,
  gatewayInfo: GatewayInfoSource,
): void {
  const { broker, stopping } = context;
  const deps = { broker, plans, gatewayInfo };
  let warnedAbout: number | undefined;
  broker.calls.answer('gateway.reshard', (count) =>
    beginReshard(deps, { reason: 'an operator asked for it', count: Number(count) }),
  );
  broker.calls.answer('gateway.catch-up', () => {
    const message = 'A gateway of an earlier release leads this reshard, so it waits until that gateway is upgraded.';
    if (warnedAbout !== plans.plan.reshard?.to.generation) broker.log.warn({}, message);
    warnedAbout = plans.plan.reshard?.to.generation;
    throw new GatewayError(message);
  });
  broker.calls.answer('gateway.flush-shards', async (call) => {
    // The plan decides how a shard's events are written. So this gateway reads the newest plan before it reports that a
    // shard has caught up.
    await plans.refresh();
    return answerCatchUp(manager, broker, call);
  });
  competeForCoordinatorLease(context, plans);
  runInBackground(watchShardCount(context, deps, manager), stopping);
}
