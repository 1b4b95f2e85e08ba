import { retry } from '@shardyard/async';
import { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import { OperatorError } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { Service } from '@shardyard/service';
import { createSurroundings, type GatewayContext } from './assemble.ts';
import { answerShardCall } from './commands/answer.ts';
import { Presences } from './commands/presences.ts';
import { Fleet } from './fleet.ts';
import { GatewayUrl } from './gateway-url.ts';
import { exportReport } from './metrics.ts';
import { PlanStore } from './plan-store.ts';
import { serveReshards } from './reshard/serve.ts';

function openPlan({ broker, config, clock, stopping }: GatewayContext, source: GatewayInfoSource): Promise<PlanStore> {
  const advise = async (): Promise<number> => (await source.read(stopping)).shards;
  return retry(() => PlanStore.open(broker, config.SHARD_COUNT, advise), {
    clock,
    signal: stopping,
    onFailure(error) {
      if (error instanceof OperatorError) throw error;
      logRedisError(broker, error, 'reading the shard plan');
    },
  });
}

export const service: Service<'REDIS_URL' | 'DISCORD_TOKEN'> = {
  name: 'gateway',
  requires: ['REDIS_URL', 'DISCORD_TOKEN'],
  async start(context) {
    const { broker, config, log, stopping } = context;
    await context.waitForBroker();
    const source = new GatewayInfoSource(broker, config.DISCORD_API_URL, config.DISCORD_TOKEN);
    const url = new GatewayUrl(context, source);
    await url.check();
    const plans = await openPlan(context, source);
    const { count } = plans.plan.live;
    if (config.SHARD_IDS?.every((id) => id >= count) && config.SHARD_COUNT === undefined) {
      log.warn(`SHARD_IDS names none of the bot's shards, which are 0 to ${count - 1}. This gateway stays idle.`);
    }
    const presences = new Presences(broker, config);
    let fleet: Fleet | undefined;
    await Promise.all([
      plans.follow(stopping),
      presences.follow(stopping, () => {
        for (const shard of fleet?.shards.values() ?? []) shard.outbox.pump();
      }),
    ]);
    stopping.throwIfAborted();
    const around = createSurroundings(context, plans, presences, (signal) => url.get(signal));
    fleet = new Fleet(around, plans, config.SHARD_IDS);
    serve(context, fleet);
    serveReshards(context, plans, fleet, source);
    context.expose({ shards: fleet.shards, plans, appender: around.appender, settings: around.settings });
  },
};

function serve(context: GatewayContext, fleet: Fleet): void {
  const { calls } = context.broker;
  context.onStop(() => fleet.stop());
  context.addReadinessCheck(() => fleet.waitingFor());
  context.report('gateway', () => fleet.report());
  exportReport(context.metrics, () => fleet.report());
  calls.answer('gateway.report', () => fleet.report());
  calls.answer('gateway.shard', (call) => {
    return answerShardCall(fleet.shards.get(call.resource), call, context.config.DISCORD_INTENTS);
  });
  fleet.keepCheckpoints(context.stopping).catch(context.fail);
}
