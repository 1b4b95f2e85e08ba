import type { Core } from '../core.ts';

/** The `session_start_limit` of `GET /gateway/bot`. */
export interface SessionStartLimit {
  total: number;
  remaining: number;
  reset_after: number;
  max_concurrency: number;
}

/**
 * Enforces Discord's two limits on Identify: a daily budget, and one Identify per window for each rate limit key. A
 * shard's key is `shard_id % max_concurrency`.
 * @see https://discord.com/developers/docs/events/gateway#session-start-limit-object
 * @see https://discord.com/developers/docs/events/gateway#sharding
 */
export class IdentifyLimits {
  readonly #core: Core;
  readonly #lastIdentifyAtByKey = new Map<number, number>();
  #spent: number;
  #dayStartedAt: number;

  constructor(core: Core) {
    this.#core = core;
    this.#spent = core.settings.identifiesSpent;
    this.#dayStartedAt = core.clock.now();
  }

  describe(): SessionStartLimit {
    const { identifyBudget, identifyBudgetWindowMs, maxConcurrency } = this.#core.settings;
    const now = this.#core.clock.now();
    if (now - this.#dayStartedAt >= identifyBudgetWindowMs) {
      // Move forward by whole days, so that the budget always resets at the same time of day.
      this.#dayStartedAt = now - ((now - this.#dayStartedAt) % identifyBudgetWindowMs);
      this.#spent = 0;
    }
    const total = Math.min(identifyBudget, Number.MAX_SAFE_INTEGER);
    return {
      total,
      remaining: Math.max(0, total - this.#spent),
      reset_after: Math.ceil(this.#dayStartedAt + identifyBudgetWindowMs - now),
      max_concurrency: maxConcurrency,
    };
  }

  /** Counts one Identify and says whether it is allowed. An Identify that comes too fast also uses up budget. */
  spend(shardId: number): 'allowed' | 'too-fast' | 'exhausted' {
    const { settings, clock, violations } = this.#core;
    if (this.describe().remaining === 0) {
      violations.add(
        'identify-budget',
        `shard ${shardId} identified after the budget of ${settings.identifyBudget} was used up`,
      );
      return 'exhausted';
    }
    this.#spent++;
    const key = shardId % Math.max(1, settings.maxConcurrency);
    const gapMs = clock.now() - (this.#lastIdentifyAtByKey.get(key) ?? -Infinity);
    if (gapMs < settings.identifyWindowMs) {
      violations.add(
        'identify-too-fast',
        `shard ${shardId} identified ${Math.floor(gapMs)} ms after the previous Identify with rate limit key ${key}`,
      );
      return 'too-fast';
    }
    this.#lastIdentifyAtByKey.set(key, clock.now());
    return 'allowed';
  }
}
