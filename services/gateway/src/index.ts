import { pause, runInBackground } from '@shardyard/async';
import { readPlan } from '@shardyard/clients/gateway';
import { DiscordApi, GatewayInfoSource } from '@shardyard/clients/gateway-info';
import { proxyFor } from '@shardyard/clients/https-proxy';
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
import { Proof } from './proof/proof.ts';
import { serveReshards } from './reshard/serve-reshards.ts';
import { ShardManager } from './shard-manager.ts';

const PLAN_POLL_MS = 100;

async function openPlan(context: GatewayContext, gatewayInfo: GatewayInfoSource, proof: Proof): Promise<PlanStore> {
  const { broker, clock, config, stopping } = context;
  const options = { doing: 'reading the shard plan', signal: stopping };
  // Without a plan there is no session to resume. A gateway that cannot identify must not choose the shard count.
  while (!proof.isQueueProven && !(await retryRedis(broker, options, () => readPlan(broker)))) {
    await pause(clock, PLAN_POLL_MS, stopping);
  }
  const readRecommendedCount = async (): Promise<number> => (await gatewayInfo.read(stopping)).shards;
  const isFatal = (error: unknown): boolean => error instanceof OperatorError;
  return retryRedis(broker, { ...options, isFatal }, () =>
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
    const gatewayInfo = new GatewayInfoSource(broker, new DiscordApi(config), config.DISCORD_TOKEN);
    const url = new GatewayUrl(context, gatewayInfo);
    const proof = new Proof(context);
    let manager: ShardManager | undefined;
    context.addReadinessCheck(() => (manager ? manager.waitingFor() : proof.waitingFor));
    runInBackground(url.checkToken(), stopping);
    await proof.start();
    const plans = await openPlan(context, gatewayInfo, proof);
    // NO_PROXY may name the API's host and not the WebSocket's. A bad HTTPS_PROXY throws here, before a shard is taken.
    if (config.HTTPS_PROXY) proxyFor(new URL(await url.get(stopping)), config);
    const { count } = plans.plan.live;
    if (config.SHARD_IDS?.every((id) => id >= count) && config.SHARD_COUNT === undefined) {
      log.warn(`SHARD_IDS names none of the bot's shards, which are 0 to ${count - 1}. This gateway stays idle.`);
    }
    const presences = new PresenceStore(broker, config);
    broker.calls.answer('gateway.configured-presence', () => presences.configured);
    // The presence is read before the manager exists, so the callback below must work without a manager.
    await Promise.all([
      plans.follow(stopping),
      presences.follow(stopping, () => {
        for (const shard of manager?.shards.values() ?? []) shard.applyPresence();
      }),
    ]);
    stopping.throwIfAborted();
    const deps = createShardDeps(context, plans, presences, (signal) => url.get(signal));
    manager = new ShardManager(deps, plans, proof, config.SHARD_IDS);
    serveShards(context, manager);
    serveReshards(context, plans, manager, gatewayInfo);
    context.expose({ shards: manager.shards, plans, appender: deps.appender, settings: deps.settings });
  },
};

/** Connects the shards to the service's lifecycle, status, metrics and calls. */
function serveShards(context: GatewayContext, manager: ShardManager): void {
  const { calls } = context.broker;
  context.onStop(() => manager.stop());
  context.report('gateway', () => manager.report());
  exportReport(context.metrics, () => manager.report());
  calls.answer('gateway.report', () => manager.report());
  calls.answer('gateway.shard', (call) => {
    return answerShardCall(manager.shards.get(call.resource), call, context.config.DISCORD_INTENTS);
  });
  runInBackground(manager.followStanding(context.stopping), context.stopping);
  runInBackground(manager.runCheckpoints(context.stopping), context.stopping);
}
