import { runInBackground } from '@shardyard/async';
import { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import { OperatorError } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import type { Service } from '@shardyard/service';
import { answerShardCall } from './commands/answer-shard-call.ts';
import { PresenceStore } from './commands/presence-store.ts';
import { createShardDeps } from './create-shard-deps.ts';
import type { GatewayContext } from './gateway-context.ts';
import { GatewayUrl } from './gateway-url.ts';
import { exportReport } from './metrics.ts';
import { PlanStore } from './plan-store.ts';
import { serveReshards } from './reshard/serve-reshards.ts';
import { ShardManager } from './shard-manager.ts';

function openPlan({ broker, config, stopping }: GatewayContext, gatewayInfo: GatewayInfoSource): Promise<PlanStore> {
  const readRecommendedCount = async (): Promise<number> => (await gatewayInfo.read(stopping)).shards;
  const isFatal = (error: unknown): boolean => error instanceof OperatorError;
  return retryRedis(broker, { doing: 'reading the shard plan', signal: stopping, isFatal }, () =>
    PlanStore.open(broker, config.SHARD_COUNT, readRecommendedCount),
  );
}

/** The `gateway` service. It holds a share of the bot's shards and appends their events to the broker. */
export const service: Service<'REDIS_URL' | 'DISCORD_TOKEN'> = {
  name: 'gateway',
  requires: ['REDIS_URL', 'DISCORD_TOKEN'],
  async start(context) {
    const { broker, config, log, stopping } = context;
    await context.waitForBroker();
    const gatewayInfo = new GatewayInfoSource(broker, config.DISCORD_API_URL, config.DISCORD_TOKEN);
    const url = new GatewayUrl(context, gatewayInfo);
    await url.checkToken();
    const plans = await openPlan(context, gatewayInfo);
    const { count } = plans.plan.live;
    if (config.SHARD_IDS?.every((id) => id >= count) && config.SHARD_COUNT === undefined) {
      log.warn(`SHARD_IDS names none of the bot's shards, which are 0 to ${count - 1}. This gateway stays idle.`);
    }
    const presences = new PresenceStore(broker, config);
    // The presence is read before the manager exists, so the callback below must work without a manager.
    let manager: ShardManager | undefined;
    await Promise.all([
      plans.follow(stopping),
      presences.follow(stopping, () => {
        for (const shard of manager?.shards.values() ?? []) shard.commandQueue.sendPending();
      }),
    ]);
    stopping.throwIfAborted();
    const deps = createShardDeps(context, plans, presences, (signal) => url.get(signal));
    manager = new ShardManager(deps, plans, config.SHARD_IDS);
    serveShards(context, manager);
    serveReshards(context, plans, manager, gatewayInfo);
    context.expose({ shards: manager.shards, plans, appender: deps.appender, settings: deps.settings });
  },
};

/** Connects the shards to the service's lifecycle, status, metrics and calls. */
function serveShards(context: GatewayContext, manager: ShardManager): void {
  const { calls } = context.broker;
  context.onStop(() => manager.stop());
  context.addReadinessCheck(() => manager.waitingFor());
  context.report('gateway', () => manager.report());
  exportReport(context.metrics, () => manager.report());
  calls.answer('gateway.report', () => manager.report());
  calls.answer('gateway.shard', (call) => {
    return answerShardCall(manager.shards.get(call.resource), call, context.config.DISCORD_INTENTS);
  });
  runInBackground(manager.runCheckpoints(context.stopping), context.stopping);
}
