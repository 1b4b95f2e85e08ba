import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { CACHE_GROUP, readBacklog } from '@shardyard/broker';
import { GatewayClient, readPlan } from '@shardyard/clients/gateway';
import type { IdentifyReport } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import type { CacheDeps } from './cache-deps.ts';
import { LOSS_CHECK_MS } from './loss-detector.ts';
import { unloadedShards } from './shard-loads.ts';

/** After this long every partition has noticed the same loss, so one rebuild serves them all. */
const SETTLE_MS = LOSS_CHECK_MS + 1_000;
/**
 * No shard is asked to identify while the cache lags more than this. The missing guilds may still be in the backlog.
 * Also, the events of a new session could make the streams overflow.
 */
const MAX_LAG_MS = 3_000;
const ASK_AGAIN_MS = 120_000;
const ASK_TIMEOUT_MS = 5_000;
/** Used while the identify queue does not know the budget. */
const DEFAULT_ALLOWED_IDENTIFIES = 16;

/**
 * How many shards may be asked to identify now. A rebuild leaves a reserve in the day's budget: one identify for each
 * shard, but at least a tenth and at most half of the budget. A rebuild also keeps the identify queue short, so that a
 * shard that is down does not wait long.
 * https://discord.com/developers/docs/events/gateway#session-start-limit-object
 */
export function allowedIdentifies(
  { waiting, concurrency, remaining, total }: IdentifyReport,
  shardCount: number,
): number {
  if (remaining === undefined || total === undefined || !concurrency) return DEFAULT_ALLOWED_IDENTIFIES;
  const reserve = Math.max(Math.min(shardCount, total / 2), total / 10);
  const spareIdentifies = Math.floor(remaining - reserve);
  const maxQueueLength = 2 * concurrency;
  return Math.max(0, Math.min(spareIdentifies, maxQueueLength) - waiting);
}

/**
 * Asks running shards to identify again when the cache is missing their guilds. Discord sends the guilds again only in
 * a new session.
 */
export class Rebuilder {
  shardsToRebuild = 0;
  problem: string | undefined;
  readonly #deps: CacheDeps;
  readonly #gateway: GatewayClient;
  /** For each running shard whose guilds are missing: the time from which it may be asked to identify. */
  readonly #dueAt = new Map<number, number>();
  /** The time of the last loss and the live generation. When either changes, every shard's wait starts again. */
  #lossAndGeneration = '';

  constructor(deps: CacheDeps) {
    this.#deps = deps;
    this.#gateway = new GatewayClient(deps.broker);
  }

  async run(signal: AbortSignal): Promise<void> {
    const { broker } = this.#deps;
    while (!signal.aborted) {
      await this.#tick(signal).catch((error) => logRedisError(broker, error, 'checking whether the cache is complete'));
      await pause(broker.clock, untilNextTick(broker.clock, TICK_MS), signal);
    }
    this.shardsToRebuild = 0;
    this.problem = undefined;
    this.#dueAt.clear();
  }

  async #tick(signal: AbortSignal): Promise<void> {
    const { broker, redis, keys } = this.#deps;
    const startedAt = broker.clock.now();
    // The plan says which set of shards is live. shard-loads.ts describes `loads`.
    const [plan, loads] = await Promise.all([readPlan(broker), redis.hgetall(keys.loads)]);
    const unloaded = new Set(plan ? unloadedShards(loads, plan.live.count) : []);
    const lossAndGeneration = `${loads.lost} ${plan?.live.generation}`;
    for (const shard of this.#dueAt.keys()) {
      if (lossAndGeneration !== this.#lossAndGeneration || !unloaded.has(shard)) this.#dueAt.delete(shard);
    }
    this.#lossAndGeneration = lossAndGeneration;
    const shards = unloaded.size > 0 ? await this.#gateway.shards() : [];
    const running = shards.filter(
      ({ id, generation, stage }) => unloaded.has(id) && generation === plan?.live.generation && stage === 'ready',
    );
    for (const { id } of running) if (!this.#dueAt.has(id)) this.#dueAt.set(id, startedAt + SETTLE_MS);
    const due = running.map(({ id }) => id).filter((id) => (this.#dueAt.get(id) ?? 0) <= startedAt);
    // At the first start, it is normal that shards have not loaded yet, so they are not reported.
    const isRebuilding = Boolean(loads.lost) || due.length > 0 || this.shardsToRebuild > 0;
    this.shardsToRebuild = isRebuilding ? unloaded.size : 0;
    if (!plan || plan.reshard || due.length === 0) {
      this.problem = undefined;
      return;
    }
    const allowed = await this.#checkIdentifyBudget(plan.live.count);
    if (!signal.aborted)
      await Promise.all(due.slice(0, allowed).map((shard) => this.#requestIdentify(shard, startedAt)));
  }

  /** Returns how many shards may be asked to identify now, and updates `problem`. */
  async #checkIdentifyBudget(shardCount: number): Promise<number> {
    const { broker } = this.#deps;
    const { groups } = await readBacklog(broker);
    if (groups.some(({ group, oldestMs }) => group === CACHE_GROUP && oldestMs > MAX_LAG_MS)) return 0;
    const queues = (await broker.instances()).filter(({ service }) => service === 'identify-queue');
    const budgets = (await broker.calls.callEach(queues, 'status', undefined)).flatMap((outcome) => {
      const status = outcome.ok ? outcome.value : undefined;
      const isReady = status?.waitingFor.length === 0;
      return isReady ? (status.reports.identify ?? []) : [];
    });
    const [budget] = budgets;
    if (!budget) this.problem = 'The cache needs rebuilding, and waits for an identify queue to be ready.';
    else if (allowedIdentifies({ ...budget, waiting: 0 }, shardCount) > 0) this.problem = undefined;
    else this.problem = 'The cache needs rebuilding, and waits for the identify budget to be refilled.';
    const waiting = budgets.reduce((sum, report) => sum + report.waiting, 0);
    return budget ? allowedIdentifies({ ...budget, waiting }, shardCount) : 0;
  }

  async #requestIdentify(shard: number, checkedAt: number): Promise<void> {
    const { log, clock } = this.#deps.broker;
    log.warn({ shard }, "The cache is missing this shard's guilds, so the shard will identify again.");
    await this.#gateway.identify(shard, { unlessSince: checkedAt - SETTLE_MS, timeoutMs: ASK_TIMEOUT_MS });
    this.#dueAt.set(shard, clock.now() + ASK_AGAIN_MS);
  }
}
