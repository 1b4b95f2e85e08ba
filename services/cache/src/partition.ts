import { pause, retry, untilNextTick, withTimeout } from '@shardyard/async';
import { type CacheBatch, CacheReader, FencedError } from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import { shardOf } from '@shardyard/protocol';
import { logRedisError } from '@shardyard/redis';
import { canOverlap, loadField } from './loads.ts';
import { Turns } from './turns.ts';
import { Upkeep } from './upkeep.ts';
import type { Workplace } from './workplace.ts';
import { SupersededError } from './writer/store.ts';
import { CacheWriter } from './writer/writer.ts';

const LARGE_BATCH_LENGTH = 32_768;
/** A batch that waits for a failed node of a Cluster must not hold up the other partitions. */
const LONGEST_TURN_MS = 500;
/** For all partitions together. With the parsed objects it comes to about 40 MB. */
const WORKING_SET_LENGTH = 12_000_000;

/** Redis may have gone back in time since the batch was read. */
class ReconnectedError extends Error {}

const isTakeover = (error: unknown): boolean => error instanceof FencedError || error instanceof SupersededError;

/** The work of one lease: applies a partition's events in order, and looks after its keys in between. */
export class Partition {
  /** Why it cannot write at the moment. */
  problem: string | undefined;
  readonly #workplace: Workplace;
  readonly #number: number;
  readonly #writer: CacheWriter;
  readonly #reader: CacheReader;
  readonly #upkeep: Upkeep;
  readonly #ended = new AbortController();
  readonly #turns = new Turns(1);
  /** The one on which the latest batch was read. */
  #connection: number | undefined;

  constructor(workplace: Workplace, lease: Lease) {
    const { broker, redis, keys, policy, isShared } = workplace;
    const { token, signal } = lease;
    const partition = Number(lease.resource);
    signal.addEventListener('abort', () => this.#ended.abort());
    this.#workplace = workplace;
    this.#number = partition;
    const workingSetLength = WORKING_SET_LENGTH / broker.partitions;
    this.#writer = new CacheWriter({
      workingSetLength,
      redis,
      keys,
      policy,
      partition,
      token,
      writesWhenFull: isShared,
    });
    this.#reader = new CacheReader(
      broker,
      { ...lease, signal: this.#ended.signal },
      partition,
      this.#writer.eventTypes,
    );
    this.#upkeep = new Upkeep(workplace, this.#writer);
  }

  /** Ends with the lease. A batch that is cut short is finished by the next holder. */
  async run(): Promise<void> {
    const ending = (work: Promise<void>): Promise<void> => work.finally(() => this.#ended.abort());
    const begun = this.#persist(async () => this.#upkeep.begin(await this.#reader.hasCursor()));
    const outcomes = await Promise.allSettled([
      ending(begun.then(() => this.#applyAll())),
      ending(begun.then(() => this.#keepUp())),
    ]);
    this.#reader.close();
    for (const outcome of outcomes) {
      if (outcome.status === 'fulfilled' || outcome.reason === this.#ended.signal.reason) continue;
      if (!isTakeover(outcome.reason)) throw outcome.reason;
      this.#workplace.broker.log.warn(
        { partition: this.#number },
        'A later holder has this partition; its work stops here.',
      );
    }
  }

  async #applyAll(): Promise<void> {
    // Each batch lives in a call of its own, so that a quiet partition holds on to none.
    while (await this.#applyNext());
  }

  async #applyNext(): Promise<boolean> {
    const batch = await this.#reader.next();
    if (!batch) return false;
    const connection = this.#workplace.connection?.();
    if (connection !== this.#connection) this.#writer.forgetWhatWasRead();
    this.#connection = connection;
    const startOver = (error: unknown): void => {
      if (!(error instanceof ReconnectedError)) throw error;
      this.#reader.discardBatch();
    };
    const apply = (): Promise<void> => this.#inTurn(() => this.#apply(batch).catch(startOver));
    const isLarge = batch.entries.reduce((length, { d }) => length + d.length, 0) > LARGE_BATCH_LENGTH;
    await (isLarge ? this.#amongFew(apply) : apply());
    return true;
  }

  async #amongFew(apply: () => Promise<void>): Promise<void> {
    const { broker, largeBatches } = this.#workplace;
    let applying: Promise<void> | undefined;
    await largeBatches.take(() => {
      applying = apply();
      return withTimeout(broker.clock, LONGEST_TURN_MS, 'A batch', applying).catch(() => {});
    });
    await applying;
  }

  async #keepUp(): Promise<void> {
    const { signal } = this.#ended;
    const { clock } = this.#workplace.broker;
    while (!signal.aborted) {
      const hasMore = await this.#inTurn(() => this.#persist(() => this.#upkeep.step()));
      if (!hasMore) await pause(clock, untilNextTick(clock, this.#upkeep.everyMs), signal);
    }
  }

  async #apply(batch: CacheBatch): Promise<void> {
    const { broker, metrics, setAsideRecorder } = this.#workplace;
    const { entries, annotations: noted, guildList: roster, lost, end } = batch;
    const startedAt = broker.clock.now();
    if (lost > 0) await this.#step(() => this.#upkeep.requestRebuild());
    if (roster) await this.#step(() => this.#reconcile(roster));
    const { notes, phases, setAside } = await this.#step(() => this.#writer.plan(entries, noted));
    if (notes.length > 0) await this.#step(() => this.#reader.annotate(notes));
    await this.#step(() => this.#upkeep.write(phases, end.id));
    // Before the commit, whose reply may be lost, so that no event is set aside uncounted.
    metrics.recordBatch(entries, setAside.length, broker.clock.now() - startedAt);
    if (setAside.length > 0) setAsideRecorder.record(this.#number, setAside);
    await this.#step(() => this.#reader.commit(batch));
  }

  #step<Result>(action: () => Promise<Result>): Promise<Result> {
    return this.#persist(() => {
      if (this.#workplace.connection?.() !== this.#connection) throw new ReconnectedError();
      return action();
    });
  }

  async #reconcile({ shard, shardCount, guildIds, overlaps, at }: NonNullable<CacheBatch['guildList']>): Promise<void> {
    // The old shards go on delivering these guilds, so the cache knows them better than this list does.
    if (overlaps) return;
    const { broker, keys } = this.#workplace;
    if (canOverlap(shard, shardCount, this.#number, broker.partitions)) {
      await this.#writer.reconcile(guildIds, (id) => shardOf(id, shardCount) === shard, at);
    }
    const { store, layout } = this.#writer;
    await store.write([
      [
        [
          ['raise', keys.loads, loadField(shard, shardCount), at],
          ['EXPIRE', keys.loads, layout.books.ttl],
        ],
      ],
    ]);
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#turns.take(() =>
      work().catch((error) => {
        // No other turn may run on what this one left half done.
        this.#ended.abort();
        throw error;
      }),
    );
  }

  async #persist<Result>(action: () => Promise<Result>): Promise<Result> {
    const { broker } = this.#workplace;
    const onFailure = (error: unknown, attempt: number): void => {
      if (isTakeover(error) || error instanceof ReconnectedError) throw error;
      const { message } = error as Error;
      this.problem = message.includes('OOM')
        ? 'The Redis at CACHE_REDIS_URL is full. Raise its maxmemory, or cache less with CACHE_TTLS.'
        : `Redis refuses the cache: ${message}`;
      if (attempt === 0) logRedisError(broker, error, 'updating the cache');
    };
    const result = await retry(action, { clock: broker.clock, signal: this.#ended.signal, onFailure });
    this.problem = undefined;
    return result;
  }
}
