import { pause } from '@shardyard/async';
import { type Broker, FencedError, ReshardOverlap } from '@shardyard/broker';
import { type Reshard, readGatewayReports, type ShardPlan } from '@shardyard/clients/gateway';
import type { Lease } from '@shardyard/coordination';
import type { SessionStartTimes, ShardReport, ShardSet } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { PlanStore } from '../plan-store.ts';
import { isAboutShardCount } from '../shard/endings.ts';
import { catchUp, resourcesOf } from './catch-up.ts';
import { uncoveredIds } from './rules.ts';

const POLL_MS = 500;
/** Several times the longest wait for one identify. */
const STALL_LIMIT_MS = 120_000;
/** No event says that a shard has loaded, and a guild that is down may never come. */
const LOADING_STALL_MS = 15_000;
const OVERLAP_STEP_LIMIT_MS = 8_000;
/** Events are held back for this long at most. It outlasts a takeover. */
const SWITCH_LIMIT_MS = 20_000;

interface Census {
  readonly old: readonly ShardReport[];
  readonly coming: readonly ShardReport[];
  readonly uncovered: readonly number[];
}

const isSame = (a: SessionStartTimes, b: SessionStartTimes): boolean =>
  Object.keys(a).every((resource) => a[resource] === b[resource]);

/**
 * Takes one reshard to its end, for as long as it has the lease. All that a successor needs is in the plan and in the
 * partitions, and shards do nothing special but say when they have caught up.
 */
export class Coordinator {
  readonly #broker: Broker;
  readonly #plans: PlanStore;
  readonly #lease: Lease;
  readonly #from: ShardSet;
  readonly #to: ShardSet;
  readonly #overlap: ReshardOverlap;
  readonly #beganAt: number;
  #progress: { readonly score: number; readonly at: number };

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
      oldCount: from.count,
      newGeneration: to.generation,
    });
    this.#beganAt = broker.clock.now();
    this.#progress = { score: 0, at: this.#beganAt };
  }

  async run(): Promise<void> {
    const { signal } = this.#lease;
    let hasTakenOver = false;
    while (!signal.aborted) {
      try {
        // An earlier coordinator may have moved on just before its lease ended.
        await this.#plans.refresh();
        const { plan } = this.#plans;
        if (plan.reshard?.to.generation !== this.#to.generation) return;
        if (this.#lease.isHeld()) {
          // A new version of the plan voids the change that a frozen predecessor may be about to make.
          if (hasTakenOver) await this.#advance(plan, plan.reshard);
          else hasTakenOver = await this.#plans.change(plan, () => ({}));
        }
        if (plan !== this.#plans.plan) continue;
      } catch (error) {
        if (error instanceof FencedError || signal.aborted) return;
        logRedisError(this.#broker, error, 'resharding');
      }
      await pause(this.#broker.clock, POLL_MS, signal);
    }
  }

  async #advance(plan: ShardPlan, reshard: Reshard): Promise<void> {
    if (reshard.stage === 'switching') return this.#switch(plan, reshard);
    const census = await this.#count();
    const failure = this.#failureIn(census);
    if (failure) return this.#end(plan, failure);

    const vacant = [...new Set([...reshard.vacant, ...this.#vacantIn(census, reshard)])];
    const ready = census.old.filter(({ id, stage }) => stage === 'ready' && !vacant.includes(id));
    const isOldSettled = new Set(ready.map(({ id }) => id)).size + vacant.length === this.#from.count;
    if (reshard.stage === 'preparing' && !isOldSettled) return;
    if (reshard.stage === 'preparing' && vacant.some((id) => census.uncovered.includes(id))) {
      this.#broker.losses.record(
        'reshard-gap',
        1,
        'No gateway may hold some old shards, so their last events are missed.',
      );
    }
    if (reshard.stage === 'preparing' && ready.length === 0) return this.#revise(plan, { vacant, stage: 'switching' });
    await this.#overlap.warm(vacant);
    if (reshard.stage === 'preparing' || vacant.length > reshard.vacant.length) {
      return this.#revise(plan, { vacant, stage: 'starting' });
    }
    if (isOldSettled && this.#hasLoaded(census) && (await this.#runSideBySide(vacant))) {
      await this.#revise(plan, { stage: 'switching' });
    }
  }

  async #count(): Promise<Census> {
    const gateways = await readGatewayReports(this.#broker);
    const shards = gateways.flatMap((gateway) => gateway.shards);
    const of = (set: ShardSet): ShardReport[] => shards.filter(({ generation }) => generation === set.generation);
    const census = { old: of(this.#from), coming: of(this.#to), uncovered: uncoveredIds(gateways, this.#from.count) };
    const score = census.coming.reduce(
      (sum, shard) => sum + (shard.stage === 'ready' ? 1 + shard.guilds - shard.guildsLoading : 0),
      0,
    );
    if (score > this.#progress.score) this.#progress = { score, at: this.#broker.clock.now() };
    return census;
  }

  #failureIn({ old, coming }: Census): string | undefined {
    const refused =
      coming.find(({ stage }) => stage === 'failed') ??
      old.find(({ stage, refusedWith }) => stage === 'failed' && !isAboutShardCount(refusedWith));
    if (refused)
      return `Shard ${refused.id} of ${refused.count} was closed with ${refused.refusedWith}. ${refused.problem}`;
    if (this.#broker.clock.now() - this.#progress.at < STALL_LIMIT_MS) return undefined;
    const ready = (shards: readonly ShardReport[]): number => shards.filter(({ stage }) => stage === 'ready').length;
    return (
      `It made no progress for two minutes, with ${ready(old)} of ${this.#from.count} old shards and ` +
      `${ready(coming)} of ${this.#to.count} new ones ready. See \`shardyard status\` for the others.`
    );
  }

  /** Old shards with no events to hand over. One that waits to identify is not worth its identify. */
  #vacantIn({ old, uncovered }: Census, { stage: reshardStage }: Reshard): number[] {
    const { clock, leaseTtlMs } = this.#broker;
    const idle = old.filter(
      ({ stage, refusedWith }) =>
        isAboutShardCount(refusedWith) || (stage === 'queued' && reshardStage === 'preparing'),
    );
    // The gateway for an uncovered shard may only be restarting.
    const isForGood = reshardStage === 'preparing' && clock.now() - this.#beganAt > 1.5 * leaseTtlMs;
    return [...idle.map(({ id }) => id), ...(isForGood ? uncovered : [])];
  }

  #hasLoaded({ coming }: Census): boolean {
    const ready = new Set(coming.filter(({ stage }) => stage === 'ready').map(({ id }) => id));
    const hasStalled = this.#broker.clock.now() - this.#progress.at > LOADING_STALL_MS;
    return ready.size === this.#to.count && (hasStalled || coming.every(({ guildsLoading }) => guildsLoading === 0));
  }

  /** Records both sets' events, in the steps that `Overlap` describes. False if a shard fell out. */
  async #runSideBySide(vacant: readonly number[]): Promise<boolean> {
    const [coming, old] = [resourcesOf(this.#to), resourcesOf(this.#from, vacant)];
    const steps = [
      ['trail', coming],
      ['shadow', old],
      ['oldMark', coming],
      ['newMark', old],
    ] as const;
    const known: SessionStartTimes = {};
    for (const [step, resources] of steps) {
      const isTaken = await this.#overlap.step(step);
      const sessions = isTaken && (await catchUp(this.#broker, resources, OVERLAP_STEP_LIMIT_MS, this.#lease.signal));
      if (!sessions || !isSame(sessions, { ...sessions, ...known })) return false;
      Object.assign(known, sessions);
    }
    return true;
  }

  async #switch(plan: ShardPlan, { vacant }: Reshard): Promise<void> {
    const { losses, log, leaseTtlMs } = this.#broker;
    const hasOverlap = await this.#overlap.step('frozen');
    const isHandover = vacant.length < this.#from.count;
    const limitMs = SWITCH_LIMIT_MS + leaseTtlMs;
    const hasCaughtUp =
      !isHandover || (await catchUp(this.#broker, resourcesOf(this.#to), limitMs, this.#lease.signal));
    const { unaligned, forgotten } = await this.#overlap.release();
    if (isHandover && (!hasOverlap || forgotten > 0)) {
      losses.record('reshard-gap', 1, 'Redis lost writes as a reshard switched, so a moment of events may be missing.');
    }
    if (!hasCaughtUp) {
      losses.record('reshard-gap', 1, 'A new shard was away as a reshard switched, so some events may come twice.');
    } else if (unaligned > 0) {
      log.warn(
        { guilds: unaligned },
        'The two sets of shards saw some guilds differently, so these were matched by content.',
      );
    }
    await this.#end(plan);
  }

  async #revise(plan: ShardPlan, change: Partial<Reshard>): Promise<void> {
    await this.#plans.change(plan, () => ({ reshard: plan.reshard && { ...plan.reshard, ...change } }));
  }

  async #end(plan: ShardPlan, failure?: string): Promise<void> {
    const { clock, log } = this.#broker;
    await this.#overlap.end();
    const lastReshard = { to: this.#to, endedAt: Math.floor(clock.now()), failure };
    const live = failure ? this.#from : this.#to;
    if (!(await this.#plans.change(plan, () => ({ live, reshard: undefined, lastReshard })))) return;
    if (failure) log.error({ shards: this.#to.count }, `The reshard was rolled back. ${failure}`);
    else log.info({ shards: this.#to.count }, 'The reshard is done.');
  }
}
