import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { CACHE_GROUP, readBacklog } from '@shardyard/broker';
import { GatewayClient, readPlan } from '@shardyard/clients/gateway';
import type { IdentifyReport } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { unloadedShards } from './loads.ts';
import { CHECK_MS } from './upkeep.ts';
import type { Workplace } from './workplace.ts';

/** By then every partition has noticed the same loss, so that one rebuild serves them all. */
const SETTLE_MS = CHECK_MS + 1_000;
/** A cache that is further behind may have the guilds ahead of it, or be about to overflow again. */
const MOST_LAG_MS = 3_000;
const ASK_AGAIN_MS = 120_000;
const ASK_TIMEOUT_MS = 5_000;
const UNQUEUED_WAVE = 16;

/**
 * How many shards may be asked now. A rebuild leaves enough of the day's budget for every shard to start once more, or
 * a tenth if that is more, and keeps the queue short for shards that are down.
 */
export function allowance({ waiting, concurrency, remaining, total }: IdentifyReport, shardCount: number): number {
  if (remaining === undefined || total === undefined || !concurrency) return UNQUEUED_WAVE;
  const reserve = Math.max(Math.min(shardCount, total / 2), total / 10);
  return Math.max(0, Math.min(Math.floor(remaining - reserve), 2 * concurrency) - waiting);
}

/** Has running shards identify again when the cache lacks their guilds. Only a new session makes Discord resend them. */
export class Rebuilder {
  shardsToRebuild = 0;
  problem: string | undefined;
  readonly #workplace: Workplace;
  readonly #gateway: GatewayClient;
  /** When each shard that is running, and whose guilds the cache lacks, may be asked. */
  readonly #dueAt = new Map<number, number>();
  #situation = '';

  constructor(workplace: Workplace) {
    this.#workplace = workplace;
    this.#gateway = new GatewayClient(workplace.broker);
  }

  async run(signal: AbortSignal): Promise<void> {
    const { broker } = this.#workplace;
    for (; !signal.aborted; await pause(broker.clock, untilNextTick(broker.clock, TICK_MS), signal)) {
      await this.#round(signal).catch((error) => logRedisError(broker, error, 'checking whether the cache is whole'));
    }
    this.shardsToRebuild = 0;
    this.problem = undefined;
    this.#dueAt.clear();
  }

  async #round(signal: AbortSignal): Promise<void> {
    const { broker, redis, keys } = this.#workplace;
    const startedAt = broker.clock.now();
    const [plan, loads] = await Promise.all([readPlan(broker), redis.hgetall(keys.loads)]);
    const unloaded = new Set(plan ? unloadedShards(loads, plan.live.count) : []);
    const situation = `${loads.lost} ${plan?.live.generation}`;
    for (const shard of this.#dueAt.keys()) {
      if (situation !== this.#situation || !unloaded.has(shard)) this.#dueAt.delete(shard);
    }
    this.#situation = situation;
    const shards = unloaded.size > 0 ? await this.#gateway.shards() : [];
    const running = shards.filter(
      ({ id, generation, stage }) => unloaded.has(id) && generation === plan?.live.generation && stage === 'ready',
    );
    for (const { id } of running) if (!this.#dueAt.has(id)) this.#dueAt.set(id, startedAt + SETTLE_MS);
    const due = running.map(({ id }) => id).filter((id) => (this.#dueAt.get(id) ?? 0) <= startedAt);
    // At a first start, shards that have yet to load are no fault.
    this.shardsToRebuild = loads.lost || due.length > 0 || this.shardsToRebuild > 0 ? unloaded.size : 0;
    if (!plan || plan.reshard || due.length === 0) {
      this.problem = undefined;
      return;
    }
    const room = await this.#room(plan.live.count);
    if (!signal.aborted) await Promise.all(due.slice(0, room).map((shard) => this.#ask(shard, startedAt)));
  }

  async #room(shardCount: number): Promise<number> {
    const { broker } = this.#workplace;
    const { groups } = await readBacklog(broker);
    if (groups.some(({ group, oldestMs }) => group === CACHE_GROUP && oldestMs > MOST_LAG_MS)) return 0;
    const queues = (await broker.instances()).filter(({ service }) => service === 'identify-queue');
    const budgets = (await broker.calls.callEach(queues, 'status', undefined)).flatMap((outcome) => {
      const status = outcome.ok ? outcome.value : undefined;
      return status?.waitingFor.length === 0 ? (status.reports.identify ?? []) : [];
    });
    const [budget] = budgets;
    if (!budget) this.problem = 'The cache needs rebuilding, and waits for an identify queue to be ready.';
    else if (allowance({ ...budget, waiting: 0 }, shardCount) > 0) this.problem = undefined;
    else this.problem = 'The cache needs rebuilding, and waits for the identify budget to be refilled.';
    const waiting = budgets.reduce((sum, one) => sum + one.waiting, 0);
    return budget ? allowance({ ...budget, waiting }, shardCount) : 0;
  }

  async #ask(shard: number, knownAsOf: number): Promise<void> {
    const { log, clock } = this.#workplace.broker;
    log.warn({ shard }, "The cache lacks this shard's guilds, so the shard will identify again.");
    await this.#gateway.identify(shard, { unlessSince: knownAsOf - SETTLE_MS, timeoutMs: ASK_TIMEOUT_MS });
    this.#dueAt.set(shard, clock.now() + ASK_AGAIN_MS);
  }
}
