import { runInBackground, withTimeout } from '@shardyard/async';
import type { IdentifyReport } from '@shardyard/protocol';
import type { Service, ServiceContext } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';
import { proveTokens } from '@shardyard/service/prove-tokens';
import { IdentifyQueue } from './identify-queue.ts';
import { PermitStore } from './permit-store.ts';
import { serveCheck } from './serve-check.ts';
import { serveQueue } from './serve-queue.ts';
import { syncLimits } from './sync-limits.ts';

type RequiredVariables = 'REDIS_URL' | 'DISCORD_TOKEN';

const DRAIN_TIMEOUT_MS = 3_000;

function addReportAndMetrics({ metrics, report }: ServiceContext<RequiredVariables>, queue: IdentifyQueue): void {
  const readReport = async (): Promise<IdentifyReport> => {
    // While Redis is down, the report shows the last known budget. The Redis connection logs the outage.
    const budget = await queue.refreshBudget().catch(() => queue.budget);
    return { ...budget, waiting: queue.waiting };
  };
  report('identify', readReport);
  const gauge = (name: string, help: string) => metrics.gauge({ name, help });
  const remaining = gauge('identifyRemaining', 'Identifies left of the daily budget.');
  const total = gauge('identifyTotal', 'The daily budget of identifies.');
  const waiting = gauge('identifyWaiting', 'Shards that wait to identify at this instance.');
  metrics.beforeExport(async () => {
    waiting.with().set(queue.waiting);
    const budget = await readReport();
    if (budget.remaining !== undefined) remaining.with().set(budget.remaining);
    if (budget.total !== undefined) total.with().set(budget.total);
  });
}

/** The `identify-queue` service. Gateways ask it over HTTP for a permit before each Identify. */
export const service: Service<RequiredVariables> = {
  name: 'identify-queue',
  requires: ['REDIS_URL', 'DISCORD_TOKEN'],
  async start(context) {
    const { broker, config, clock, log, stopping } = context;
    const store = new PermitStore(broker, config.IDENTIFY_WINDOW_MS);
    const queue = new IdentifyQueue(broker, store);
    serveCheck(context);
    const drain = serveQueue(context, queue);
    context.onStop(() =>
      withTimeout(clock, DRAIN_TIMEOUT_MS, 'Waiting for held permits', drain()).catch((error: unknown) => {
        log.debug({ err: error }, 'Some permits are still held. They will expire in Redis.');
      }),
    );
    // An operator who runs eval on this instance sees the permit store under the name `ledger`.
    context.expose({ queue, ledger: store });
    addReportAndMetrics(context, queue);
    await context.waitForBroker();
    // A concurrency of 0 turns the queue off: every request is granted at once.
    if (config.IDENTIFY_CONCURRENCY === 0) return;
    const botId = new Admission(config).mainBot?.id ?? '';
    await proveTokens(context, 'identify-queue', [{ botId, token: config.DISCORD_TOKEN }]);
    context.addReadinessCheck(() => (queue.budget ? undefined : "Discord's identify limits"));
    // If Redis already has a budget, this instance is ready without reading `/gateway/bot`. If this read fails,
    // `syncLimits` reads again.
    await queue.refreshBudget().catch((error: unknown) => log.debug({ err: error }, 'Cannot read the budget yet.'));
    runInBackground(syncLimits(context, store, queue), stopping);
    runInBackground(queue.run(stopping), stopping);
  },
};
