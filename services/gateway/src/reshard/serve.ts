import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { GatewayError, readGatewayReports, type ShardPlan } from '@shardyard/clients/gateway';
import type { GatewayInfoSource } from '@shardyard/clients/gateway-info';
import { LeasePool } from '@shardyard/coordination';
import type { ShardSet } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { GatewayContext } from '../assemble.ts';
import type { Fleet } from '../fleet.ts';
import type { PlanStore } from '../plan-store.ts';
import { CloseCode } from '../shard/endings.ts';
import { answerCatchUp } from './catch-up.ts';
import { Coordinator } from './coordinator.ts';
import { CROWDED_GUILDS, refusalOf, roomierCount } from './rules.ts';

interface Wish {
  readonly reason: string;
  /** By default, whatever makes room. */
  readonly count?: number;
  readonly configured?: number;
}

const REFUSED_PAUSE_MS = { configured: 5_000, automatic: 60_000 };
/** So that reshards which fail, or do not help, cannot use up the identify budget. */
const COOL_DOWN_MS = 3_600_000;
const INFO_LIMIT_MS = 15_000;

/** Begins a reshard, or throws a GatewayError that says why not. */
async function begin(
  { broker, log }: GatewayContext,
  plans: PlanStore,
  source: GatewayInfoSource,
  wish: Wish,
): Promise<ShardSet> {
  const { live } = plans.plan;
  const info = await source.read(AbortSignal.timeout(INFO_LIMIT_MS)).catch(() => {
    throw new GatewayError('Discord does not answer /gateway/bot, so the identify budget is unknown. Try again later.');
  });
  const gateways = await readGatewayReports(broker);
  const { reason, count = roomierCount(live.count, info.shards) } = wish;
  await plans.refresh();
  const { plan } = plans;
  const refusal = refusalOf(count, { plan, info, gateways });
  if (refusal) throw new GatewayError(refusal);
  let to = live;
  const isBegun =
    plan.live.generation === live.generation &&
    (await plans.change(plan, (generation) => {
      to = { generation, count };
      return {
        reshard: { to, reason, stage: 'preparing', vacant: [] },
        configured: wish.configured ?? plan.configured,
      };
    }));
  if (!isBegun) throw new GatewayError('Another reshard came first. Wait for it to end.');
  log.info({ from: live.count, to: count, reason }, 'A reshard begins.');
  return to;
}

function automaticWish({ lastReshard }: ShardPlan, fleet: Fleet, now: number): Wish | undefined {
  const isRecent = lastReshard !== undefined && now - lastReshard.endedAt < COOL_DOWN_MS;
  for (const shard of fleet.shards.values()) {
    if (shard.role !== 'live') continue;
    if (shard.refusal?.code === CloseCode.shardingRequired && !(isRecent && lastReshard.failure)) {
      return { reason: `Discord closed shard ${shard.id} for holding too many guilds` };
    }
    const { guilds } = shard.journal.note;
    if (guilds >= CROWDED_GUILDS && !isRecent) return { reason: `shard ${shard.id} holds ${guilds} guilds` };
  }
  return undefined;
}

/** Reshards when SHARD_COUNT has changed since it was last acted on, and when shards fill up. */
async function watch(
  context: GatewayContext,
  plans: PlanStore,
  fleet: Fleet,
  source: GatewayInfoSource,
): Promise<void> {
  const { broker, config, clock, log, stopping } = context;
  let configured = config.SHARD_COUNT;
  let lastRefusal: string | undefined;
  for (let waitMs = TICK_MS; !stopping.aborted; await pause(clock, waitMs, stopping)) {
    const { plan } = plans;
    waitMs = untilNextTick(clock, TICK_MS);
    // It is acted on once, or it would undo every later reshard.
    if (configured === plan.configured) configured = undefined;
    if (plan.reshard) continue;
    const automatic = config.AUTO_RESHARD ? automaticWish(plan, fleet, clock.now()) : undefined;
    const wish = configured ? { reason: 'SHARD_COUNT has changed', count: configured, configured } : automatic;
    try {
      if (configured === plan.live.count) await plans.change(plan, () => ({ configured }));
      else if (wish) await begin(context, plans, source, wish);
    } catch (error) {
      if (!(error instanceof GatewayError)) logRedisError(broker, error, 'beginning a reshard');
      else if (plans.plan === plan) {
        if (error.message !== lastRefusal) log.warn({ reason: wish?.reason }, `A reshard must wait. ${error.message}`);
        lastRefusal = error.message;
        waitMs = REFUSED_PAUSE_MS[configured ? 'configured' : 'automatic'];
      }
    }
  }
}

/** While a reshard runs, the gateways lease the job of coordinating it. */
function standForCoordinator({ broker, onStop, stopping }: GatewayContext, plans: PlanStore): void {
  let current: { readonly generation: number; readonly pool: LeasePool } | undefined;
  let left = Promise.resolve();
  const follow = async (): Promise<void> => {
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
  };
  const followInTurn = (): Promise<void> => {
    left = left.then(follow);
    return left;
  };
  plans.onChange(followInTurn);
  onStop(followInTurn);
  void followInTurn();
}

export function serveReshards(
  context: GatewayContext,
  plans: PlanStore,
  fleet: Fleet,
  source: GatewayInfoSource,
): void {
  const { broker } = context;
  broker.calls.answer('gateway.reshard', (count) =>
    begin(context, plans, source, { reason: 'an operator asked for it', count: Number(count) }),
  );
  broker.calls.answer('gateway.catch-up', async (call) => {
    // Shards must know their part in the reshard before they vouch for anything.
    await plans.refresh();
    return answerCatchUp(fleet, broker, call);
  });
  standForCoordinator(context, plans);
  watch(context, plans, fleet, source).catch(context.fail);
}
