import { GLOBAL_PERMIT_WAIT_MS, type RestReport } from '@shardyard/protocol';
import type { Service } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';
import { Credentials } from './discord/call.ts';
import { Upstream } from './discord/upstream.ts';
import { Graveyard } from './guards/graveyard.ts';
import { InvalidBudget } from './guards/invalid-budget.ts';
import { drain } from './http/drain.ts';
import { FrontDoor } from './http/front-door.ts';
import { NO_JOURNAL } from './journal.ts';
import { lendGlobalPlace } from './limits/lend.ts';
import { Scheduler } from './limits/scheduler.ts';
import { Meters } from './meters.ts';
import { Coordinator } from './replicas/coordinator.ts';
import { RedisJournal } from './replicas/redis-journal.ts';
import { exportReport } from './report.ts';
import { checked, type Settings } from './settings.ts';

function sharingOf(coordinator: Coordinator | undefined): RestReport['sharing'] {
  if (!coordinator) return 'local';
  if (coordinator.role === 'cautious') return 'cautious';
  return coordinator.replicas > 1 ? 'shared' : 'alone';
}

export const service: Service<'DISCORD_TOKEN'> = {
  name: 'rest',
  requires: ['DISCORD_TOKEN'],
  async start(context) {
    const { config, clock, log, broker, metrics, instance, server } = context;
    const maxQueue = config.REST_MAX_QUEUE;
    const settings: Settings = { apiVersion: config.REST_API_VERSION, forcedApiVersion: config.REST_FORCE_API_VERSION };
    const admission = new Admission(config);
    const credentials = new Credentials({ ...admission, globalLimit: config.REST_GLOBAL_LIMIT });
    const redisJournal = broker && new RedisJournal(broker);
    const journal = redisJournal ?? NO_JOURNAL;
    const scheduler = new Scheduler({ clock, journal, maxQueue });
    const budget = new InvalidBudget({
      limit: config.REST_INVALID_LIMIT,
      instanceId: instance.id,
      clock,
      journal,
      log,
    });
    const graveyard = new Graveyard(clock, journal);
    const coordinator = redisJournal && new Coordinator({ broker, journal: redisJournal, scheduler, budget });
    const meters = new Meters(metrics, log, clock);
    const door = new FrontDoor({
      clock,
      log,
      admission,
      credentials,
      settings,
      meters,
      budget,
      graveyard,
      permits: coordinator ?? scheduler,
      upstream: new Upstream(config.DISCORD_API_URL, config.REST_TIMEOUT_MS, clock),
      maxQueue,
      maxBodyBytes: config.REST_MAX_BODY_MB * 2 ** 20,
    });
    door.attach(server);
    const mainBot = credentials.bots.get(admission.mainBot?.id ?? '');
    if (coordinator && mainBot) {
      broker.calls.answer('global-place', () => lendGlobalPlace(coordinator, clock, mainBot, GLOBAL_PERMIT_WAIT_MS));
    }

    const report = (): RestReport => ({
      invalid: { used: budget.used, limit: budget.limit, shedding: budget.isShedding },
      bannedForMs: Math.max(0, Math.ceil(scheduler.ban.until - clock.now())),
      replicas: coordinator?.replicas ?? 1,
      sharing: sharingOf(coordinator),
      queued: [...door.open].filter((exchange) => exchange.isWaiting).length,
      inFlight: budget.inFlight,
      buckets: scheduler.atlas.buckets.size,
      deadTokens: [...credentials.bots].flatMap(([id, bot]) => (graveyard.isTokenDead(bot) ? [id] : [])),
      refused: meters.refused,
    });
    context.report('rest', report);
    exportReport(metrics, report);
    context.expose({ settings: checked(settings), scheduler });
    context.addReadinessCheck(() => (coordinator?.hasBegun === false ? 'the shared rate limits' : undefined));
    context.onStop(() => coordinator?.close());
    context.onStop(() => drain(door, server, clock));
  },
};
