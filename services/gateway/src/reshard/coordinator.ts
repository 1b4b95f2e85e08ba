import { pause } from '@shardyard/async';
import { type Broker, FencedError, MAX_OVERLAP_BYTES, ReshardOverlap } from '@shardyard/broker';
import { type Reshard, readGatewayReports, type ShardPlan, whyReleasesCannotReshard } from '@shardyard/clients/gateway';
import type { Lease } from '@shardyard/coordination';
import type { ShardReport, ShardSet } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { PlanStore } from '../plan-store.ts';
import { isAboutShardCount } from '../shard/close-reason.ts';
import { unassignedShardIds } from './rules.ts';
import { compareSets, type SwitchDeps, switchSets } from './switch-sets.ts';

const POLL_MS = 500;
/** A reshard without progress for this long is rolled back. It is several times the longest wait for one identify. */
const STALL_TIMEOUT_MS = 120_000;
/**
 * No event says that a shard has all its guilds, and an unavailable guild may never arrive. So loading counts as
 * finished after this long without progress.
 */
const LOADING_STALL_MS = 15_000;
/** A gateway that restarts is expected back within this many lease TTLs. */
const RESTART_WAIT_IN_TTLS = 1.5;

/** The state of both sets of shards, from the reports of all gateways. */
interface ShardSurvey {
  readonly oldShards: readonly ShardReport[];
  readonly newShards: readonly ShardReport[];
  /** The ids of old shards that are in no gateway's SHARD_IDS. */
  readonly unassignedIds: readonly number[];
  /** Why the reshard must wait for an upgrade to finish, if it must. */
  readonly releaseProblem: string | undefined;
}

/**
 * Drives one reshard through its stages, while this instance holds the coordinator lease. All its state is in the plan
 * and in the partitions, so another gateway can continue if this one dies. The shards themselves only report when they
 * have caught up.
 *
 * The overlap is the time in which the old and the new shards both receive events. A vacant shard is an old shard that
 * has no events to hand over, so the reshard does not wait for it.
 */
export class Coordinator {
  readonly #broker: Broker;
  readonly #plans: PlanStore;
  readonly #lease: Lease;
  readonly #from: ShardSet;
  readonly #to: ShardSet;
  readonly #overlap: ReshardOverlap;
  readonly #switchDeps: SwitchDeps;
  readonly #beganAt: number;
  /** The highest score so far. The score is the number of ready new shards plus the guilds that they have loaded. */
  #lastProgress: { readonly score: number; readonly reachedAt: number };

  constructor(broker: Broker, plans: PlanStore, lease: Lease, to: ShardSet) {
    const from = plans.plan.live;
    this.#broker = broker;
    this.#plans = plans;
    this.#lease = lease;
    this.#from = from;
    this.#to = to;
    this.#overlap = new ReshardOverlap(broker, {
      token: lease.token,
      oldGeneration: from.generation,
      oldShardCount: from.count,
      newGeneration: to.generation,
      newShardCount: to.count,
    });
    this.#switchDeps = { broker, overlap: this.#overlap, from, signal: lease.signal };
    this.#beganAt = broker.clock.now();
    this.#lastProgress = { score: 0, reachedAt: this.#beganAt };
  }

  async run(): Promise<void> {
    const { signal } = this.#lease;
    let hasTakenOver = false;
    while (!signal.aborted) {
      try {
        // The previous coordinator may have changed the plan just before it lost the lease.
        await this.#plans.refresh();
        const { plan } = this.#plans;
        if (plan.reshard?.to.generation !== this.#to.generation) return;
        if (this.#lease.isHeld()) {
          // A coordinator's first action is an empty change, which raises the plan's version. If the previous
          // coordinator was only frozen, its next change then fails.
          if (hasTakenOver) await this.#advance(plan, plan.reshard);
          else hasTakenOver = await this.#plans.change(plan, () => ({}));
        }
        // If the plan has changed, the next step can start without a pause.
        if (plan !== this.#plans.plan) continue;
      } catch (error) {
        if (error instanceof FencedError || signal.aborted) return;
        logRedisError(this.#broker, error, 'resharding');
      }
      await pause(this.#broker.clock, POLL_MS, signal);
    }
  }

  /** Takes the next step of the reshard, if the shards are ready for it. */
  async #advance(plan: ShardPlan, reshard: Reshard): Promise<void> {
    if (reshard.stage === 'switching') return this.#switch(plan, reshard);
    const survey = await this.#surveyShards();
    const failure = this.#findFailure(survey);
    if (failure) return this.#end(plan, failure);

    const vacant = [...new Set([...reshard.vacant, ...this.#findVacantShards(survey, reshard)])];
    const ready = survey.oldShards.filter(({ id, stage }) => stage === 'ready' && !vacant.includes(id));
    const areOldShardsReadyOrVacant = new Set(ready.map(({ id }) => id)).size + vacant.length === this.#from.count;
    if (reshard.stage === 'preparing' && !areOldShardsReadyOrVacant) return;
    const gaps = [...(reshard.gaps ?? [])];
    if (reshard.stage === 'preparing' && vacant.some((id) => survey.unassignedIds.includes(id))) {
      gaps.push(await this.#countGap("Some old shards were in no gateway's SHARD_IDS."));
    }
    if (reshard.stage === 'preparing' && ready.length === 0) {
      return this.#updateReshard(plan, { vacant, gaps, stage: 'switching' });
    }
    // This starts the overlap from its first step, and deletes what an earlier attempt recorded.
    await this.#overlap.warm(vacant);
    if (reshard.stage === 'preparing' || vacant.length > reshard.vacant.length) {
      return this.#updateReshard(plan, { vacant, gaps, stage: 'starting' });
    }
    if (areOldShardsReadyOrVacant && this.#hasLoaded(survey) && !survey.releaseProblem) {
      await this.#compare(plan, reshard);
    }
  }

  async #surveyShards(): Promise<ShardSurvey> {
    const gateways = await readGatewayReports(this.#broker);
    const shards = gateways.flatMap((gateway) => gateway.shards);
    const shardsOf = (set: ShardSet): ShardReport[] => shards.filter(({ generation }) => generation === set.generation);
    const survey = {
      oldShards: shardsOf(this.#from),
      newShards: shardsOf(this.#to),
      unassignedIds: unassignedShardIds(gateways, this.#from.count),
      releaseProblem: whyReleasesCannotReshard(gateways),
    };
    const score = survey.newShards.reduce(
      (sum, shard) => sum + (shard.stage === 'ready' ? 1 + shard.guilds - shard.guildsLoading : 0),
      0,
    );
    if (score > this.#lastProgress.score) this.#lastProgress = { score, reachedAt: this.#broker.clock.now() };
    return survey;
  }

  /** Returns why the reshard must be rolled back, if it must. */
  #findFailure({ oldShards, newShards, releaseProblem }: ShardSurvey): string | undefined {
    const refused =
      newShards.find(({ stage }) => stage === 'failed') ??
      oldShards.find(({ stage, refusedWith }) => stage === 'failed' && !isAboutShardCount(refusedWith));
    if (refused) {
      return `Shard ${refused.id} of ${refused.count} was closed with ${refused.refusedWith}. ${refused.problem}`;
    }
    const stopped = oldShards.find(({ stage }) => stage === 'stopped');
    if (stopped) return `Shard ${stopped.id} was stopped.`;
    if (this.#broker.clock.now() - this.#lastProgress.reachedAt < STALL_TIMEOUT_MS) return undefined;
    if (releaseProblem) return releaseProblem;
    const countReady = (shards: readonly ShardReport[]): number =>
      shards.filter(({ stage }) => stage === 'ready').length;
    return (
      `It made no progress for two minutes, with ${countReady(oldShards)} of ${this.#from.count} old shards and ` +
      `${countReady(newShards)} of ${this.#to.count} new ones ready. See \`shardyard status\` for the others.`
    );
  }

  /**
   * Finds the old shards that have no events to hand over. A shard that still waits to identify is one of them, because
   * its new session would be replaced almost at once.
   */
  #findVacantShards({ oldShards, unassignedIds }: ShardSurvey, { stage: reshardStage }: Reshard): number[] {
    const { clock, leaseTtlMs } = this.#broker;
    const withoutEvents = oldShards.filter(
      ({ stage, refusedWith }) =>
        isAboutShardCount(refusedWith) || (stage === 'queued' && reshardStage === 'preparing'),
    );
    // A shard that is in no gateway's SHARD_IDS becomes vacant only after a while, because its gateway may just be
    // restarting.
    const hasWaitedForRestart =
      reshardStage === 'preparing' && clock.now() - this.#beganAt > RESTART_WAIT_IN_TTLS * leaseTtlMs;
    return [...withoutEvents.map(({ id }) => id), ...(hasWaitedForRestart ? unassignedIds : [])];
  }

  #hasLoaded({ newShards }: ShardSurvey): boolean {
    const ready = new Set(newShards.filter(({ stage }) => stage === 'ready').map(({ id }) => id));
    const hasStalled = this.#broker.clock.now() - this.#lastProgress.reachedAt > LOADING_STALL_MS;
    return ready.size === this.#to.count && (hasStalled || newShards.every(({ guildsLoading }) => guildsLoading === 0));
  }

  async #compare(plan: ShardPlan, reshard: Reshard): Promise<void> {
    const comparison = await compareSets(this.#switchDeps, reshard);
    if (comparison === 'interrupted') return;
    if (comparison !== 'full') return this.#updateReshard(plan, { ...comparison, stage: 'switching' });
    const failure =
      `One partition received over ${MAX_OVERLAP_BYTES / 2 ** 20} MiB of events while the old and new shards were ` +
      'compared. Try again when the bot is less busy.';
    return this.#end(plan, failure);
  }

  async #switch(plan: ShardPlan, reshard: Reshard): Promise<void> {
    const hasOldShards = reshard.vacant.length < this.#from.count;
    const found = hasOldShards && !reshard.hasSwitched ? await switchSets(this.#switchDeps, reshard) : [];
    if (found.length === 0) return this.#end(plan);
    // Ending the overlap deletes the evidence, so the plan gets the result first. The next step ends the reshard.
    const gaps = [...(reshard.gaps ?? []), await this.#countGap(found.join(' '))];
    await this.#updateReshard(plan, { gaps, hasSwitched: true });
  }

  /** Counts a loss, and returns its reason once Redis has it. */
  async #countGap(reason: string): Promise<string> {
    const { losses } = this.#broker;
    losses.record('reshard-gap', 1, `A reshard may have lost or repeated events. ${reason}`);
    await losses.saved();
    return reason;
  }

  async #updateReshard(plan: ShardPlan, change: Partial<Reshard>): Promise<void> {
    await this.#plans.change(plan, () => ({ reshard: plan.reshard && { ...plan.reshard, ...change } }));
  }

  /** Finishes the reshard, or rolls it back if there is a `failure`. */
  async #end(plan: ShardPlan, failure?: string): Promise<void> {
    const { clock, log } = this.#broker;
    await (failure ? this.#overlap.cancel() : this.#overlap.finish());
    const lastReshard = { to: this.#to, endedAt: Math.floor(clock.now()), failure, gaps: plan.reshard?.gaps };
    const live = failure ? this.#from : this.#to;
    const isChanged = await this.#plans.change(plan, () => ({ live, reshard: undefined, lastReshard }));
    if (!isChanged) return;
    if (failure) log.error({ shards: this.#to.count }, `The reshard was rolled back. ${failure}`);
    else log.info({ shards: this.#to.count }, 'The reshard is done.');
  }
}
