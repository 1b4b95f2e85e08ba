import { Mutex, pause, untilNextTick, withTimeout } from '@shardyard/async';
import { type CacheBatch, CacheReader, FencedError } from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import { shardOf } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import type { CacheDeps } from './cache-deps.ts';
import { LOSS_CHECK_MS, LossDetector } from './loss-detector.ts';
import { canShareGuilds, recordDataLoss, recordShardLoad } from './shard-loads.ts';
import { renewalSchedule, TtlRenewer } from './ttl-renewer.ts';
import { CacheWriter } from './writer/cache-writer.ts';
import { SupersededError } from './writer/fenced-store.ts';

/** A batch with more characters of JSON than this counts as large. */
const LARGE_BATCH_LENGTH = 32_768;
/**
 * Only a few large batches are applied at once. After this long a batch stops counting toward that limit, so that a
 * failed Cluster node cannot block other partitions.
 */
const MAX_SEMAPHORE_HOLD_MS = 500;
/** The size of all partitions' working sets together, in characters. With the parsed objects it is about 40 MB. */
const TOTAL_WORKING_SET_LENGTH = 12_000_000;

/** The connection was lost after the batch was read, so Redis may have lost writes that the batch depends on. */
class ReconnectedError extends Error {}

const isTakeover = (error: unknown): boolean => error instanceof FencedError || error instanceof SupersededError;
const isFatal = (error: unknown): boolean => isTakeover(error) || error instanceof ReconnectedError;

const describeProblem = ({ message }: Error): string =>
  message.includes('OOM')
    ? 'The Redis at CACHE_REDIS_URL is full. Raise its maxmemory, or cache less with CACHE_TTLS.'
    : `Redis refuses the cache: ${message}`;

/**
 * Works on one partition while this instance holds its lease. It applies the partition's events in order. Between
 * batches it checks for lost data and renews TTLs.
 */
export class PartitionWorker {
  /** Why the worker cannot write at the moment, for `status`. */
  problem: string | undefined;
  readonly #deps: CacheDeps;
  readonly #partition: number;
  readonly #writer: CacheWriter;
  readonly #reader: CacheReader;
  readonly #lossDetector: LossDetector;
  readonly #ttlRenewer: TtlRenewer;
  readonly #stopped = new AbortController();
  /** A batch and the maintenance loop both decide what to write from what they have read, so they must not overlap. */
  readonly #writeLock = new Mutex();
  /** The value of `deps.disconnectCount` when the latest batch was read. */
  #disconnectsAtRead: number | undefined;

  constructor(deps: CacheDeps, lease: Lease) {
    const { broker, redis, keys, policy } = deps;
    const partition = Number(lease.resource);
    lease.signal.addEventListener('abort', () => this.#stopped.abort());
    this.#deps = deps;
    this.#partition = partition;
    this.#writer = new CacheWriter({
      redis,
      keys,
      policy,
      partition,
      token: lease.token,
      writesWhenFull: deps.sharesBrokerRedis,
      maxWorkingSetLength: TOTAL_WORKING_SET_LENGTH / broker.partitions,
    });
    const { signal } = this.#stopped;
    this.#reader = new CacheReader(broker, { ...lease, signal }, partition, this.#writer.eventTypes);
    this.#lossDetector = new LossDetector(deps, this.#writer);
    this.#ttlRenewer = new TtlRenewer(this.#writer, broker.clock);
  }

  /** Runs until the lease ends. If a batch is interrupted, the next holder applies it again. */
  async run(): Promise<void> {
    const started = this.#retry(async () => {
      await this.#lossDetector.start(await this.#reader.hasCursor());
      await this.#ttlRenewer.renewMetadata();
    });
    // When either loop ends, the other one is stopped too.
    const runLoop = (loop: () => Promise<void>): Promise<void> =>
      started.then(loop).finally(() => this.#stopped.abort());
    const outcomes = await Promise.allSettled([
      runLoop(() => this.#applyLoop()),
      runLoop(() => this.#maintenanceLoop()),
    ]);
    this.#reader.close();
    for (const outcome of outcomes) {
      if (outcome.status === 'fulfilled' || outcome.reason === this.#stopped.signal.reason) continue;
      if (!isTakeover(outcome.reason)) throw outcome.reason;
      this.#deps.broker.log.warn(
        { partition: this.#partition },
        'Another instance has taken over this partition, so this instance stops working on it.',
      );
    }
  }

  async #applyLoop(): Promise<void> {
    // Each batch is local to one call, so that an idle partition does not keep its last batch in memory.
    let isLeaseHeld = true;
    while (isLeaseHeld) isLeaseHeld = await this.#applyNextBatch();
  }

  /** Returns false once the lease has ended. */
  async #applyNextBatch(): Promise<boolean> {
    const batch = await this.#reader.next();
    if (!batch) return false;
    const disconnects = this.#deps.disconnectCount?.();
    if (disconnects !== this.#disconnectsAtRead) this.#writer.clearWorkingSet();
    this.#disconnectsAtRead = disconnects;
    const discardIfReconnected = (error: unknown): void => {
      if (!(error instanceof ReconnectedError)) throw error;
      this.#reader.discardBatch();
    };
    const apply = (): Promise<void> =>
      this.#withWriteLock(() => this.#deps.barrier.run(() => this.#apply(batch)).catch(discardIfReconnected));
    const isLarge = batch.entries.reduce((length, { d }) => length + d.length, 0) > LARGE_BATCH_LENGTH;
    if (isLarge) await this.#withLargeBatchLimit(apply);
    else await apply();
    return true;
  }

  async #apply(batch: CacheBatch): Promise<void> {
    const { barrier, broker, metrics, setAsideRecorder } = this.#deps;
    const { entries, guildList, lost: lostEntryCount, end } = batch;
    const startedAt = broker.clock.now();
    if (lostEntryCount > 0) await this.#batchStep(() => recordDataLoss(broker, this.#writer));
    if (guildList) await this.#batchStep(() => this.#applyGuildList(guildList));
    const { annotations, phases, setAside } = await this.#batchStep(() =>
      this.#writer.plan(entries, batch.annotations),
    );
    if (annotations.length > 0) await this.#batchStep(() => this.#reader.annotate(annotations));
    await barrier.wait();
    await this.#batchStep(() => this.#lossDetector.writeBatch(phases, end.id));
    // Count before the commit. The commit's reply may be lost, and a skipped event must always be counted.
    metrics.recordBatch(entries, setAside.length, broker.clock.now() - startedAt);
    if (setAside.length > 0) setAsideRecorder.record(this.#partition, setAside);
    await barrier.wait();
    await this.#batchStep(() => this.#reader.commit(batch));
  }

  /** Makes the cached guilds of one shard match its READY guild list. */
  async #applyGuildList(guildList: NonNullable<CacheBatch['guildList']>): Promise<void> {
    const { shard, shardCount, guildIds, overlaps, at: eventTimeMs } = guildList;
    // During a reshard the old shards still deliver these guilds' events, so the cache is more current than this list.
    if (overlaps) return;
    if (canShareGuilds(shard, shardCount, this.#partition, this.#deps.broker.partitions)) {
      await this.#writer.reconcile(guildIds, (id) => shardOf(id, shardCount) === shard, eventTimeMs);
    }
    await recordShardLoad(this.#writer, shard, shardCount, eventTimeMs);
  }

  async #maintenanceLoop(): Promise<void> {
    const { signal } = this.#stopped;
    const { clock } = this.#deps.broker;
    const intervalMs = Math.min(LOSS_CHECK_MS, renewalSchedule(this.#deps.policy).maxIntervalMs);
    const maintain = async (): Promise<boolean> => {
      if (await this.#lossDetector.check()) this.#ttlRenewer.markMetadataDue();
      return this.#ttlRenewer.renewDue();
    };
    while (!signal.aborted) {
      const isMoreDue = await this.#withWriteLock(() => this.#retry(maintain));
      if (!isMoreDue) await pause(clock, untilNextTick(clock, intervalMs), signal);
    }
  }

  async #withLargeBatchLimit(apply: () => Promise<void>): Promise<void> {
    const { broker, largeBatches } = this.#deps;
    let applying: Promise<void> | undefined;
    await largeBatches.runExclusive(() => {
      applying = apply();
      // A timeout only releases the semaphore. An error of the batch itself is thrown by the `await` below.
      return withTimeout(broker.clock, MAX_SEMAPHORE_HOLD_MS, 'A batch', applying).catch(() => {});
    });
    await applying;
  }

  #withWriteLock<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#writeLock.runExclusive(() =>
      work().catch((error: unknown) => {
        // Stop before the lock is released, so that nothing else runs on half-finished work.
        this.#stopped.abort();
        throw error;
      }),
    );
  }

  /** Retries one step of a batch, but gives up the batch if the connection was lost after the batch was read. */
  #batchStep<Result>(action: () => Promise<Result>): Promise<Result> {
    return this.#retry(() => {
      if (this.#deps.disconnectCount?.() !== this.#disconnectsAtRead) throw new ReconnectedError();
      return action();
    });
  }

  /** Retries the action until it succeeds. Meanwhile, `problem` describes its latest failure. */
  async #retry<Result>(action: () => Promise<Result>): Promise<Result> {
    const { signal } = this.#stopped;
    const result = await retryRedis(this.#deps.broker, { doing: 'updating the cache', signal, isFatal }, async () => {
      try {
        return await action();
      } catch (error) {
        if (!signal.aborted && !isFatal(error)) this.problem = describeProblem(error as Error);
        throw error;
      }
    });
    this.problem = undefined;
    return result;
  }
}
