import { runInBackground, TICK_MS, untilNextTick } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import { planKey, readPlan, type ShardPlan } from '@shardyard/clients/gateway';
import { defineScript, Poller, retryRedis } from '@shardyard/redis';

/** Polling finds a change whose announcement was missed, and notices when Redis has lost the plan. */
const POLL_MS = 2 * TICK_MS;
const BACKOFF = { firstMs: 250, maxMs: 250 };
/** The expected version when Redis has no plan. */
const NO_VERSION = 0;

const replaceScript = defineScript<number>(new URL('./lua/replace-plan.lua', import.meta.url));

/**
 * This instance's copy of the shard plan, which says how many shards the bot has and whether a reshard is running. The
 * newest version always wins, so any instance can restore a plan that Redis has lost.
 */
export class PlanStore {
  readonly #deps: BrokerDeps;
  readonly #listeners: (() => void)[] = [];
  #plan: ShardPlan;

  private constructor(deps: BrokerDeps, plan: ShardPlan) {
    this.#deps = deps;
    this.#plan = plan;
  }

  /** Reads the plan from Redis. If there is none, it creates one with the configured or the recommended shard count. */
  static async open(
    deps: BrokerDeps,
    configured: number | undefined,
    readRecommendedCount: () => Promise<number>,
  ): Promise<PlanStore> {
    while (true) {
      const stored = await readPlan(deps);
      if (stored) return new PlanStore(deps, stored);
      const count = configured ?? (await readRecommendedCount());
      const version = Math.floor(deps.clock.now());
      const plan: ShardPlan = { version, live: { generation: version, count }, configured };
      // Another instance may store its plan first. The next pass reads whichever plan was stored.
      await replaceScript(deps.redis, [planKey(deps)], [NO_VERSION, JSON.stringify(plan)]);
    }
  }

  get plan(): ShardPlan {
    return this.#plan;
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Resolves after the first read from Redis, and keeps reading changes until the signal aborts. */
  async follow(signal: AbortSignal): Promise<void> {
    const deps = this.#deps;
    const options = { doing: 'reading the shard plan', backoff: BACKOFF };
    const poll = (): Promise<void> => this.refresh();
    await retryRedis(deps, { ...options, signal }, poll);
    const poller = new Poller(deps, { ...options, channels: [planKey(deps)] });
    const polling = poller.run({ poll, intervalMs: () => untilNextTick(deps.clock, POLL_MS), signal });
    runInBackground(polling.finally(() => poller.close()));
  }

  /** Reads the plan from Redis. If the stored plan is missing or older than ours, this writes ours back. */
  async refresh(): Promise<void> {
    const known = this.#plan;
    const stored = await readPlan(this.#deps);
    if (stored && stored.version >= known.version) this.#adopt(stored);
    else await this.#replace(stored?.version ?? NO_VERSION, known);
  }

  /**
   * Replaces `plan` with a copy that has the fields from `revise`, which receives the new version. Returns false if
   * another instance changed the plan first.
   */
  async change(plan: ShardPlan, revise: (version: number) => Partial<ShardPlan>): Promise<boolean> {
    const version = Math.max(plan.version + 1, Math.floor(this.#deps.clock.now()));
    const isReplaced = await this.#replace(plan.version, { ...plan, ...revise(version), version });
    if (!isReplaced) await this.refresh();
    return isReplaced;
  }

  async #replace(expectedVersion: number, plan: ShardPlan): Promise<boolean> {
    const reply = await replaceScript(this.#deps.redis, [planKey(this.#deps)], [expectedVersion, JSON.stringify(plan)]);
    const isReplaced = reply === 1;
    if (isReplaced) this.#adopt(plan);
    return isReplaced;
  }

  #adopt(plan: ShardPlan): void {
    if (plan.version <= this.#plan.version) return;
    this.#plan = plan;
    for (const listener of this.#listeners) listener();
  }
}
