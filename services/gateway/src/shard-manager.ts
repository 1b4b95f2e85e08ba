import { pause, runInBackground, TICK_MS, untilNextTick } from '@shardyard/async';
import { RESHARD_VERSION, SHARD_POOL, shardResource } from '@shardyard/clients/gateway';
import { type Lease, LeasePool } from '@shardyard/coordination';
import type { GatewayReport, ShardSet } from '@shardyard/protocol';
import type { PlanStore } from './plan-store.ts';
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

/** Takes this instance's share of the shard leases, and runs a `Shard` for each lease that it holds. */
export class ShardManager {
  /** The running shards, by the name of their lease. */
  readonly shards: Map<string, Shard> = new Map();
  readonly #deps: ShardDeps;
  readonly #plans: PlanStore;
  readonly #allowedIds: readonly number[] | undefined;
  readonly #pool: LeasePool;
  readonly #flushing = new WeakSet<Shard>();
  /** The shards that this instance may hold, by the name of their lease. */
  #wantedShards = new Map<string, { readonly set: ShardSet; readonly id: number }>();

  constructor(deps: ShardDeps, plans: PlanStore, allowedIds: readonly number[] | undefined) {
    this.#deps = deps;
    this.#plans = plans;
    this.#allowedIds = allowedIds;
    this.#pool = new LeasePool(deps.broker, {
      name: SHARD_POOL,
      ttlMs: Math.min(deps.broker.leaseTtlMs, MAX_SHARD_LEASE_TTL_MS),
      wants: this.#updateWantedShards(),
      run: (lease) => this.#runShard(lease),
    });
    plans.onChange(() => this.#pool.setWants(this.#updateWantedShards()));
  }

  /** What the readiness check is waiting for. Undefined once this instance is ready. */
  waitingFor(): string | undefined {
    const unready = [...this.shards.values()].filter(({ stage, role }) => stage !== 'ready' && role !== 'standby');
    const first = (unready.find(({ stage }) => stage === 'failed') ?? unready[0])?.report();
    if (!first) return this.#pool.isSettled ? undefined : 'its share of the shards';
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

  stop(): Promise<void> {
    return this.#pool.stop();
  }

  /** Works out from the plan which shards this instance may hold, and returns the names of their leases. */
  #updateWantedShards(): string[] {
    const { live, reshard } = this.#plans.plan;
    const vacant = new Set(reshard?.vacant);
    this.#wantedShards = new Map();
    const sets = reshard && reshard.stage !== 'preparing' ? [live, reshard.to] : [live];
    for (const set of sets) {
      const candidateIds = this.#allowedIds ?? Array(set.count).keys();
      for (const id of candidateIds) {
        // A vacant shard is an old shard that the reshard does not wait for. No gateway holds it.
        const isVacant = set === live && vacant.has(id);
        if (id < set.count && !isVacant) this.#wantedShards.set(shardResource(set, id), { set, id });
      }
    }
    return [...this.#wantedShards.keys()];
  }

  async #runShard(lease: Lease): Promise<void> {
    const wanted = this.#wantedShards.get(lease.resource);
    if (!wanted) return;
    const shard = new Shard(this.#deps, lease, wanted.set, wanted.id);
    this.shards.set(lease.resource, shard);
    const running = shard.run().finally(() => this.shards.delete(lease.resource));
    // `Shard.run` handles every expected error, so a rejection is a bug. The pool would only log the error, whereas
    // `runInBackground` ends the process.
    runInBackground(running);
    await running;
  }
}
