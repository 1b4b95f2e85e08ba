import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { SHARD_POOL, shardResource } from '@shardyard/clients/gateway';
import { type Lease, LeasePool } from '@shardyard/coordination';
import type { GatewayReport, ShardSet } from '@shardyard/protocol';
import type { PlanStore } from './plan-store.ts';
import { Shard } from './shard/shard.ts';
import type { ShardSurroundings } from './shard/surroundings.ts';

/** Every so many checkpoints each shard asks whether Redis still has its events, since a quiet one would not notice. */
const CHECKPOINTS_PER_AUDIT = 2;

/** The shards that this instance holds. */
export class Fleet {
  /** By resource. */
  readonly shards: Map<string, Shard> = new Map();
  readonly #around: ShardSurroundings;
  readonly #plans: PlanStore;
  readonly #allowedIds: readonly number[] | undefined;
  readonly #pool: LeasePool;
  readonly #auditing = new WeakSet<Shard>();
  #wanted = new Map<string, { readonly set: ShardSet; readonly id: number }>();

  constructor(around: ShardSurroundings, plans: PlanStore, allowedIds: readonly number[] | undefined) {
    this.#around = around;
    this.#plans = plans;
    this.#allowedIds = allowedIds;
    this.#pool = new LeasePool(around.link, {
      name: SHARD_POOL,
      wants: this.#want(),
      run: (lease) => this.#hold(lease),
    });
    plans.onChange(() => this.#pool.setWants(this.#want()));
  }

  /** What stands between this instance and being ready. */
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
      bufferedBytes: this.#around.appender.bufferedBytes,
      shards: [...this.shards.values()].map((shard) => shard.report()).sort((a, b) => a.id - b.id),
    };
  }

  async keepCheckpoints(signal: AbortSignal): Promise<void> {
    const { clock } = this.#around.link;
    for (let round = 1; !signal.aborted; round++) {
      await pause(clock, untilNextTick(clock, TICK_MS), signal);
      for (const shard of this.shards.values()) {
        // While an audit waits for Redis, more checkpoints would only pile up behind it.
        if (this.#auditing.has(shard)) continue;
        if (round % CHECKPOINTS_PER_AUDIT !== 0) shard.journal.checkpoint();
        else {
          this.#auditing.add(shard);
          void shard.journal.flush().then(() => this.#auditing.delete(shard));
        }
      }
    }
  }

  stop(): Promise<void> {
    return this.#pool.stop();
  }

  #want(): string[] {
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

  async #hold(lease: Lease): Promise<void> {
    const wanted = this.#wanted.get(lease.resource);
    if (!wanted) return;
    const shard = new Shard(this.#around, lease, wanted.set, wanted.id);
    this.shards.set(lease.resource, shard);
    await shard.run().finally(() => this.shards.delete(lease.resource));
  }
}
