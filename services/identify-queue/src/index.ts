import { pause, retry, TICK_MS, untilNextTick, withTimeout } from '@shardyard/async';
import { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import type { IdentifyReport } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { Service, ServiceContext } from '@shardyard/service';
import { KEPT_BACK, Ledger } from './ledger.ts';
import { Queue } from './queue.ts';
import { serveQueue } from './route.ts';

type Required = 'REDIS_URL' | 'DISCORD_TOKEN';

const SYNC_MS = { busy: 5_000, idle: 300_000 };
const HOLDS_DRAIN_MS = 3_000;

async function followDiscord(context: ServiceContext<Required>, ledger: Ledger, queue: Queue): Promise<void> {
  const { broker, config, clock, log, stopping } = context;
  const source = new GatewayInfoSource(broker, config.DISCORD_API_URL, config.DISCORD_TOKEN);
  const onFailure = (error: unknown): void => logRedisError(broker, error, 'saving the identify budget');
  let syncedAt = Number.NEGATIVE_INFINITY;
  let wasSpent = false;
  for (; !stopping.aborted; await pause(clock, untilNextTick(clock, TICK_MS), stopping)) {
    if (!queue.budget || clock.now() - syncedAt >= SYNC_MS[queue.waiting > 0 ? 'busy' : 'idle']) {
      const info = await source.read(stopping);
      syncedAt = clock.now();
      const save = async (): Promise<void> => {
        await ledger.sync(
          { ...info, ageMs: Math.ceil(info.ageMs + clock.now() - syncedAt) },
          config.IDENTIFY_CONCURRENCY,
        );
        await queue.readBudget();
      };
      await retry(save, { clock, signal: stopping, onFailure });
    }
    const isSpent = queue.budget !== undefined && queue.budget.remaining <= KEPT_BACK;
    if (isSpent && !wasSpent)
      log.error({ ...queue.budget }, 'The identify budget is spent. Shards wait for its refill.');
    wasSpent = isSpent;
  }
}

function publish({ metrics, report }: ServiceContext<Required>, queue: Queue): void {
  const read = async (): Promise<IdentifyReport> => {
    const budget = await queue.readBudget().catch(() => queue.budget);
    return { ...budget, waiting: queue.waiting };
  };
  report('identify', read);
  const gauge = (name: string, help: string) => metrics.gauge({ name, help });
  const remaining = gauge('identifyRemaining', 'Identifies left of the daily budget.');
  const total = gauge('identifyTotal', 'The daily budget of identifies.');
  const waiting = gauge('identifyWaiting', 'Shards that wait to identify at this replica.');
  metrics.beforeExport(async () => {
    waiting.with().set(queue.waiting);
    const budget = await read();
    if (budget.remaining !== undefined) remaining.with().set(budget.remaining);
    if (budget.total !== undefined) total.with().set(budget.total);
  });
}

export const service: Service<Required> = {
  name: 'identify-queue',
  requires: ['REDIS_URL', 'DISCORD_TOKEN'],
  async start(context) {
    const { broker, config, clock, stopping } = context;
    const ledger = new Ledger(broker, config.IDENTIFY_WINDOW_MS);
    const queue = new Queue(broker, ledger);
    const drain = serveQueue(context, queue);
    context.onStop(() => withTimeout(clock, HOLDS_DRAIN_MS, 'Seeing permits out', drain()).catch(() => {}));
    context.expose({ queue, ledger });
    publish(context, queue);
    await context.waitForBroker();
    if (config.IDENTIFY_CONCURRENCY === 0) return;
    context.addReadinessCheck(() => (queue.budget ? undefined : "Discord's identify limits"));
    await queue.readBudget().catch(() => {});
    followDiscord(context, ledger, queue).catch(context.fail);
    queue.run(stopping).catch(context.fail);
  },
};
