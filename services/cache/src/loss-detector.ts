import { TICK_MS } from '@shardyard/async';
import type { CacheDeps } from './cache-deps.ts';
import { recordDataLoss } from './shard-loads.ts';
import { renewalSchedule } from './ttl-renewer.ts';
import type { CacheWriter, Plan } from './writer/cache-writer.ts';
import type { Command } from './writer/fenced-store.ts';

/** The longest time between two checks for lost data. */
export const LOSS_CHECK_MS: number = 2 * TICK_MS;

/** The value of the progress key before any batch has been recorded in it. */
const INITIAL_PROGRESS = '0';
/** The write script stores this value when it finds that an earlier batch is missing. */
const GAP = 'gap';
const LOSS_REASON =
  'The cache has lost data and will be rebuilt. Check the persistence and eviction policy of its Redis, ' +
  'and that the cache service is never down for half a TTL.';

/**
 * Notices when Redis has lost some of a partition's data, and records the loss so that the `Rebuilder` repairs it.
 * It watches the partition's progress key, which holds the id of the last entry that was written. The key is missing
 * after Redis was emptied or the keys expired. The key is out of date after Redis lost recent writes.
 */
export class LossDetector {
  readonly #deps: CacheDeps;
  readonly #writer: CacheWriter;
  readonly #progressKey: string;
  /** False if one server holds the streams and the cache. A loss there moves the cache cursor back too. */
  readonly #tracksBatches: boolean;
  #expectedProgress = INITIAL_PROGRESS;

  constructor(deps: CacheDeps, writer: CacheWriter) {
    this.#deps = deps;
    this.#writer = writer;
    this.#progressKey = deps.keys.progress(writer.layout.partition);
    this.#tracksBatches = deps.disconnectCount === undefined;
  }

  /** Makes the first check of a lease. `hasCursor` says whether any holder has applied events of this partition. */
  async start(hasCursor: boolean): Promise<void> {
    const progress = await this.#readProgress();
    const hasLostData = progress === GAP || (progress === null && hasCursor);
    if (hasLostData) await this.#reportLoss();
    else if (progress === null) await this.#resetProgress();
    else this.#expectedProgress = progress;
  }

  /** Writes a batch together with its last entry id, so that a later check notices if it is lost. Safe to repeat. */
  async writeBatch(phases: Plan['phases'], lastId: string): Promise<void> {
    if (!this.#tracksBatches) return this.#writer.store.write(phases);
    const [firstPhase = [], dataPhase = [], ...laterPhases] = phases;
    // `advanceProgress` is our own command, defined in lua/lib/fenced-commands.lua.
    const advance: Command = ['advanceProgress', this.#progressKey, this.#expectedProgress, lastId];
    await this.#writer.store.write([firstPhase, [...dataPhase, [advance]], ...laterPhases]);
    this.#expectedProgress = lastId;
  }

  /** Returns whether it found and reported a loss. */
  async check(): Promise<boolean> {
    const progress = await this.#readProgress();
    const hasLostData = progress === null || (this.#tracksBatches && progress !== this.#expectedProgress);
    if (hasLostData) await this.#reportLoss();
    return hasLostData;
  }

  async #reportLoss(): Promise<void> {
    this.#writer.clearWorkingSet();
    await recordDataLoss(this.#deps.broker, this.#writer);
    await this.#resetProgress();
    this.#deps.broker.losses.record('cache-data-lost', 1, LOSS_REASON);
  }

  async #resetProgress(): Promise<void> {
    const { progressTtlSeconds } = renewalSchedule(this.#deps.policy);
    await this.#writer.store.writeGroup([['SET', this.#progressKey, INITIAL_PROGRESS, 'EX', progressTtlSeconds]]);
    this.#expectedProgress = INITIAL_PROGRESS;
  }

  async #readProgress(): Promise<string | null> {
    const [progress] = await this.#writer.store.read([['GET', this.#progressKey]]);
    return progress as string | null;
  }
}
