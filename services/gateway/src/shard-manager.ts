import { Notify, pause, runInBackground, TICK_MS, untilNextTick } from '@shardyard/async';
import { RESHARD_VERSION, SHARD_POOL, shardResource } from '@shardyard/clients/gateway';
import { type Lease, LeasePool } from '@shardyard/coordination';
import type { GatewayReport, ShardSet } from '@shardyard/protocol';
import type { PlanStore } from './plan-store.ts';
import { Deference } from './proof/deference.ts';
import type { Proof } from './proof/proof.ts';
import type { Standing } from './proof/standing.ts';
import { Shard } from './shard/shard.ts';
import type { ShardDeps } from './shard/shard-deps.ts';

/**
 * A checkpoint saves a shard's position and resume state, but only if they have changed. So a shard without new events
 * would not notice that Redis has lost its writes. A flush does notice, because it makes every partition confirm the
 * position. Every second checkpoint is a flush.
 */
const CHECKPOINTS_PER_FLUSH = 2;
/** Discord replays only a few seconds of a busy shard's events, so a silent gateway must be replaced sooner than that. */
const MAX_SHARD_LEASE_TTL_MS = 4_000;
/** How often a gateway that is not proven looks at what the others want. It reads only its own memory. */
const STANDING_POLL_MS = 50;

/**
 * Takes this instance's share of the shard leases, and runs a `Shard` for each lease that it holds.
 *
 * A gateway that is not proven takes only the shards that no better gateway wants, and gives them back when one does.
 * So it takes nothing from a working gateway, and still resumes the sessions that nobody else would.
 */
export class ShardManager {
  /** The running shards, by the name of their lease. */
  readonly shards: Map<string, Shard> = new Map();
  readonly #deps: ShardDeps;
  readonly #plans: PlanStore;
  readonly #allowedIds: readonly number[] | undefined;
  readonly #proof: Proof;
  readonly #deference: Deference;
  readonly #pool: LeasePool;
  readonly #refused = new Notify();
  readonly #flushing = new WeakSet<Shard>();
  /** The shards that this instance may hold, by the name of their lease. */
  #wantedShards = new Map<string, { readonly set: ShardSet; readonly id: number }>();
  /** The standing that the wanted shards were last worked out for. */
  #appliedStanding: Standing | undefined;

  constructor(deps: ShardDeps, plans: PlanStore, proof: Proof, allowedIds: readonly number[] | undefined) {
    this.#deps = deps;
    this.#plans = plans;
    this.#proof = proof;
    this.#deference = new Deference(deps.broker);
    this.#allowedIds = allowedIds;
    this.#pool = new LeasePool(deps.broker, {
      name: SHARD_POOL,
      ttlMs: Math.min(deps.broker.leaseTtlMs, MAX_SHARD_LEASE_TTL_MS),
      wants: this.standing === 'proven' ? this.#updateWantedShards(new Set()) : [],
      run: (lease) => this.#runShard(lease),
    });
    plans.onChange(() => this.#updateWants());
  }

  get standing(): Standing {
    if (this.#deps.fatalClose) return 'refused';
    return this.#proof.waitingFor ? 'unproven' : 'proven';
  }

  /** Takes and gives back shards as the standing of this gateway, or of the others, changes. */
  async followStanding(signal: AbortSignal): Promise<void> {
    const { clock } = this.#deps.broker;
    while (!signal.aborted) {
      if (this.standing !== 'proven' || this.#appliedStanding !== 'proven') this.#updateWants();
      const waitMs = this.standing === 'proven' ? untilNextTick(clock, TICK_MS) : STANDING_POLL_MS;
      await this.#refused.wait(clock, waitMs, signal);
    }
  }

  /** What the readiness check is waiting for. Undefined once this instance is ready. */
  waitingFor(): string | undefined {
    const { fatalClose } = this.#deps;
    if (fatalClose) return `a fix after close code ${fatalClose.code}: ${fatalClose.detail}`;
    if (this.#proof.waitingFor) return this.#proof.waitingFor;
    const unready = [...this.shards.values()].filter(
      ({ stage, role }) => stage !== 'ready' && stage !== 'stopped' && role !== 'standby',
    );
    const first = (unready.find(({ stage }) => stage === 'failed') ?? unready[0])?.report();
    if (!first)
      return this.#appliedStanding === 'proven' && this.#pool.isSettled ? undefined : 'its share of the shards';
    const others = unready.length > 1 ? ` and ${unready.length - 1} more` : '';
    return `shard ${first.id} (${first.stage})${others}${first.problem ? `: ${first.problem}` : ''}`;
  }

  report(): GatewayReport {
    const { live, reshard } = this.#plans.plan;
    return {
      shardCount: live.count,
      reshard: reshard && { to: reshard.to.count, stage: reshard.stage, reason: reshard.reason },
      reshardVersion: RESHARD_VERSION,
      allowedIds: this.#allowedIds,
      bufferedBytes: this.#deps.appender.bufferedBytes,
      shards: [...this.shards.values()].map((shard) => shard.report()).sort((a, b) => a.id - b.id),
    };
  }

  /** Saves each shard's position and resume state on every tick, so that a resume has few events to replay. */
  async runCheckpoints(signal: AbortSignal): Promise<void> {
    const { clock } = this.#deps.broker;
    for (let tick = 1; !signal.aborted; tick++) {
      await pause(clock, untilNextTick(clock, TICK_MS), signal);
      for (const shard of this.shards.values()) {
        // While a flush waits for Redis, more checkpoints would only queue up behind it.
        if (this.#flushing.has(shard)) continue;
        if (tick % CHECKPOINTS_PER_FLUSH !== 0) shard.recorder.checkpoint();
        else {
          this.#flushing.add(shard);
          runInBackground(shard.recorder.flush().then(() => this.#flushing.delete(shard)));
        }
      }
    }
  }

  async stop(): Promise<void> {
    await this.#pool.stop();
    await Promise.all([this.#deference.stop(), this.#deps.shardEvents.drain()]);
  }

  #updateWants(): void {
    const { standing } = this;
    this.#deference.announce(standing);
    const leasesToLeave = this.#deference.leasesToLeave(this.#pool);
    if (!leasesToLeave) return;
    const before = [...this.#wantedShards.keys()];
    const wants = this.#updateWantedShards(leasesToLeave);
    if (wants.join() !== before.join()) this.#pool.setWants(wants);
    const hasBecomeProven = standing === 'proven' && this.#appliedStanding !== 'proven';
    this.#appliedStanding = standing;
    if (hasBecomeProven) for (const shard of this.shards.values()) shard.updateIdentifyRequest();
  }

  /** Works out from the plan which shards this instance may hold, and returns the names of their leases. */
  #updateWantedShards(leasesToLeave: ReadonlySet<string>): string[] {
    const { live, reshard } = this.#plans.plan;
    const vacant = new Set(reshard?.vacant);
    this.#wantedShards = new Map();
    // Better gateways may not have seen the new shards yet, so those are left to them before they ask.
    const takesNewShards =
      reshard?.stage === 'switching' || (reshard?.stage === 'starting' && leasesToLeave.size === 0);
    const sets = reshard && takesNewShards ? [live, reshard.to] : [live];
    for (const set of sets) {
      const candidateIds = this.#allowedIds ?? Array(set.count).keys();
      for (const id of candidateIds) {
        // A vacant shard is an old shard that the reshard does not wait for. No gateway holds it.
        const isVacant = set === live && vacant.has(id);
        const resource = shardResource(set, id);
        if (id < set.count && !isVacant && !leasesToLeave.has(resource)) this.#wantedShards.set(resource, { set, id });
      }
    }
    return [...this.#wantedShards.keys()];
  }

  async #runShard(lease: Lease): Promise<void> {
    const wanted = this.#wantedShards.get(lease.resource);
    if (!wanted) return;
    const shard = new Shard(this.#deps, lease, wanted.set, wanted.id, {
      isProven: () => this.standing === 'proven',
      onAccepted: () => this.#proof.markAccepted(),
      onRefused: () => {
        this.#proof.markRefused();
        this.#refused.notify();
      },
    });
    this.shards.set(lease.resource, shard);
    const running = shard.run().finally(() => this.shards.delete(lease.resource));
    // `Shard.run` handles every expected error, so a rejection is a bug. The pool would only log the error, whereas
    // `runInBackground` ends the process.
    runInBackground(running);
    await running;
  }
}
