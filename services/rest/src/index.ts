import { GLOBAL_PERMIT_WAIT_MS, type RestReport } from '@shardyard/protocol';
import type { Service } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';
import { proveTokens } from '@shardyard/service/prove-tokens';
import { Credentials } from './discord/credentials.ts';
import { Upstream } from './discord/upstream.ts';
import { exportReportGauges } from './export-report-gauges.ts';
import { NO_FACT_STORE } from './fact-store.ts';
import { BanCheck } from './guards/ban-check.ts';
import { InvalidBudget } from './guards/invalid-budget.ts';
import { InvalidCredentials } from './guards/invalid-credentials.ts';
import { drain } from './http/drain.ts';
import { RequestHandler } from './http/request-handler.ts';
import { requestExternalPermit } from './limits/request-external-permit.ts';
import { Scheduler } from './limits/scheduler.ts';
import { Coordinator } from './replicas/coordinator.ts';
import { RedisFactStore } from './replicas/redis-fact-store.ts';
import { RestMetrics } from './rest-metrics.ts';
import { type Settings, withValidation } from './settings.ts';

export { liftHolds, listHolds, type StoredHold } from './holds/stored-holds.ts';

function sharingOf(coordinator: Coordinator | undefined): RestReport['sharing'] {
  if (!coordinator) return 'local';
  // The role `isolated` is reported as `cautious`.
  if (coordinator.role === 'isolated') return 'cautious';
  return coordinator.replicaCount > 1 ? 'shared' : 'alone';
}

/**
 * The REST proxy, which forwards HTTP requests to Discord within the rate limits.
 *
 * `RequestHandler` admits a request and creates a `ProxiedRequest`. The `ProxiedRequest` asks for a permit, sends the
 * request to Discord through `Upstream`, and returns the response. Permits come from the `Scheduler`. With Redis,
 * permits pass through the `Coordinator`, which lets all replicas use the scheduler of one replica, the leader.
 */
export const service: Service<'DISCORD_TOKEN'> = {
  name: 'rest',
  requires: ['DISCORD_TOKEN'],
  async start(context) {
    const { config, clock, log, broker, metrics, instance, server } = context;
    const maxQueue = config.REST_MAX_QUEUE;
    const settings: Settings = { apiVersion: config.REST_API_VERSION, forcedApiVersion: config.REST_FORCE_API_VERSION };
    const admission = new Admission(config);
    const credentials = new Credentials({ ...admission, globalLimit: config.REST_GLOBAL_LIMIT });
    // Without Redis there is no broker, and so no shared facts and no coordinator.
    const redisFactStore = broker && new RedisFactStore(broker);
    const factStore = redisFactStore ?? NO_FACT_STORE;
    const scheduler = new Scheduler({ clock, factStore, maxQueue });
    const budget = new InvalidBudget({
      limit: config.REST_INVALID_LIMIT,
      instanceId: instance.id,
      clock,
      factStore,
      log,
    });
    const invalidCredentials = new InvalidCredentials(clock, factStore);
    const coordinator = redisFactStore && new Coordinator({ broker, factStore: redisFactStore, scheduler, budget });
    const restMetrics = new RestMetrics(metrics, log, clock);
    const upstream = new Upstream(config, clock);
    const handler = new RequestHandler({
      clock,
      log,
      admission,
      credentials,
      settings,
      metrics: restMetrics,
      budget,
      invalidCredentials,
      permits: coordinator ?? scheduler,
      upstream,
      banCheck: new BanCheck({ clock, upstream, budget }),
      gatewayProxy: config.GATEWAY_PROXY_URL
        ? { url: config.GATEWAY_PROXY_URL, shards: config.GATEWAY_PROXY_SHARDS }
        : undefined,
      maxQueue,
      maxBodyBytes: config.REST_MAX_BODY_MB * 2 ** 20,
    });
    handler.attach(server);
    const mainBot = credentials.bots.get(admission.mainBot?.id ?? '');

    const report = (): RestReport => ({
      invalid: { used: budget.used, limit: budget.limit, shedding: budget.isShedding },
      bannedForMs: Math.max(0, Math.ceil(scheduler.ban.until - clock.now())),
      blockedRoutes: scheduler.holds.blockedRoutes(clock.now()),
      replicas: coordinator?.replicaCount ?? 1,
      sharing: sharingOf(coordinator),
      queued: [...handler.openRequests].filter((request) => request.isWaiting).length,
      inFlight: budget.inFlight,
      buckets: scheduler.registry.buckets.size,
      deadTokens: [...credentials.bots].flatMap(([id, bot]) => (invalidCredentials.isTokenInvalid(bot) ? [id] : [])),
      refused: restMetrics.errorCounts,
    });
    context.report('rest', report);
    exportReportGauges(metrics, report);
    context.expose({ settings: withValidation(settings), scheduler });
    context.addReadinessCheck(() => (coordinator?.isReady === false ? 'the shared rate limits' : undefined));
    context.onStop(() => coordinator?.close());
    context.onStop(() => drain(handler, server, clock));

    const tokens = [...admission.bots.values()].map(({ id, token }) => {
      const credential = credentials.bots.get(id);
      const takePermit =
        credential && (() => requestExternalPermit(scheduler, clock, credential, GLOBAL_PERMIT_WAIT_MS));
      return { botId: id, token, ...(takePermit && { takePermit }) };
    });
    await proveTokens(context, 'rest', tokens);
    coordinator?.start();
    if (coordinator && mainBot) {
      // Another service makes this call before it sends a request directly to Discord.
      broker.calls.answer('global-place', () =>
        requestExternalPermit(coordinator, clock, mainBot, GLOBAL_PERMIT_WAIT_MS),
      );
    }
  },
};
