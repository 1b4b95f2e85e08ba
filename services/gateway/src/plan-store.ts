import type { BrokerDeps } from '@shardyard/broker';
import { planKey, readPlan, type ShardPlan } from '@shardyard/clients/gateway';
import type { ShardSet } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import { follow } from './follow.ts';
import type { ShardRole } from './shard/surroundings.ts';

/** KEYS: the plan. ARGV: the version to replace, or 0 for none, and the new plan. */
const replaceScript = defineScript<number>(`#!lua flags=allow-oom
local stored = redis.call('GET', KEYS[1])
if (stored and cjson.decode(stored).version or 0) ~= tonumber(ARGV[1]) then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
redis.call('PUBLISH', KEYS[1], '')
return 1
`);

export function roleIn({ live, reshard }: ShardPlan, set: ShardSet): ShardRole {
  if (set.generation === live.generation) return reshard ? 'leaving' : 'live';
  if (set.generation !== reshard?.to.generation) return 'retired';
  // With no old shard left, there is nothing to wait for.
  if (reshard.stage === 'switching' && reshard.vacant.length === live.count) return 'live';
  return reshard.stage === 'switching' ? 'arriving' : 'standby';
}

/** This instance's copy of the plan. The newest version wins, so any instance restores one that Redis has lost. */
export class PlanStore {
  readonly #link: BrokerDeps;
  readonly #listeners: (() => void)[] = [];
  #plan: ShardPlan;

  private constructor(link: BrokerDeps, plan: ShardPlan) {
    this.#link = link;
    this.#plan = plan;
  }

  /** Takes the plan in Redis, or makes the first. */
  static async open(
    link: BrokerDeps,
    configured: number | undefined,
    advise: () => Promise<number>,
  ): Promise<PlanStore> {
    while (true) {
      const stored = await readPlan(link);
      if (stored) return new PlanStore(link, stored);
      const count = configured ?? (await advise());
      const version = Math.floor(link.clock.now());
      const plan: ShardPlan = { version, live: { generation: version, count }, configured };
      await replaceScript(link.redis, [planKey(link)], [0, JSON.stringify(plan)]);
    }
  }

  get plan(): ShardPlan {
    return this.#plan;
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  follow(signal: AbortSignal): Promise<void> {
    return follow(this.#link, planKey(this.#link), signal, () => this.refresh());
  }

  async refresh(): Promise<void> {
    const known = this.#plan;
    const stored = await readPlan(this.#link);
    if (stored && stored.version >= known.version) this.#adopt(stored);
    else await this.#replace(stored?.version ?? 0, known);
  }

  /** Changes the given plan, unless another instance has changed it first. */
  async change(plan: ShardPlan, revise: (version: number) => Partial<ShardPlan>): Promise<boolean> {
    const version = Math.max(plan.version + 1, Math.floor(this.#link.clock.now()));
    const isReplaced = await this.#replace(plan.version, { ...plan, ...revise(version), version });
    if (!isReplaced) await this.refresh();
    return isReplaced;
  }

  async #replace(version: number, plan: ShardPlan): Promise<boolean> {
    const isReplaced = await replaceScript(this.#link.redis, [planKey(this.#link)], [version, JSON.stringify(plan)]);
    if (isReplaced) this.#adopt(plan);
    return isReplaced === 1;
  }

  #adopt(plan: ShardPlan): void {
    if (plan.version <= this.#plan.version) return;
    this.#plan = plan;
    for (const listener of this.#listeners) listener();
  }
}
