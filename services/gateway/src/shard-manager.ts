import { pause, runInBackground, TICK_MS, untilNextTick } from '@shardyard/async';
import { SHARD_POOL, shardResource } from '@shardyard/clients/gateway';
import { type Lease, LeasePool } from '@shardyard/coordination';
import type { GatewayReport, ShardSet } from '@shardyard/protocol';
import type { PlanStore } from './plan-store.ts';
import { Shard } from './shard/shard.ts';
import type { ShardDeps } from './shard/shard-deps.ts';

/**
 * A checkpoint writes only what has changed, so a shard without new events would not notice that Redis has lost its
 * writes. Therefore every second checkpoint is a flush, which makes every partition confirm its position.
 */
const CHECKPOINTS_PER_FLUSH = 2;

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
  #wanted = new Map<string, { readonly set: ShardSet; readonly id: number }>();

  constructor(deps: ShardDeps, plans: PlanStore, allowedIds: readonly number[] | undefined) {
    this.#deps = deps;
    this.#plans = plans;
    this.#allowedIds = allowedIds;
    this.#pool = new LeasePool(deps.broker, {
      name: SHARD_POOL,
      wants: this.#updateWanted(),
      run: (lease) => this.#runShard(lease),
    });
    plans.onChange(() => this.#pool.setWants(this.#updateWanted()));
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
  #updateWanted(): string[] {
    const { live, reshard } = this.#plans.plan;
    const vacant = new Set(reshard?.vacant);
    this.#wanted = new Map();
    for (const set of reshard && reshard.stage !== 'preparing' ? [live, reshard.to] : [live]) {
      for (const id of this.#allowedIds ?? Array(set.count).keys()) {
        if (id < set.count && !(set === live && vacant.has(id))) this.#wanted.set(shardResource(set, id), { set, id });
      }
    }
    return [...this.#wanted.keys()];
  }

  async #runShard(lease: Lease): Promise<void> {
    const wanted = this.#wanted.get(lease.resource);
    if (!wanted) return;
    const shard = new Shard(this.#deps, lease, wanted.set, wanted.id);
    this.shards.set(lease.resource, shard);
    const running = shard.run().finally(() => this.shards.delete(lease.resource));
    // The loop handles every expected error, so a failure is a bug and ends the process. The pool would only log it.
    runInBackground(running);
    await running;
  }
}
