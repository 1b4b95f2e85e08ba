import { type CancelTimer, untilNextTick } from '@shardyard/async';
import type { Lease } from '@shardyard/coordination';
import { greatestCommonDivisor, partitionOf } from '@shardyard/protocol';
import { defineScript, type Script, type ScriptArgument } from '@shardyard/redis';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import type { ReadyGuildList } from '../streams/ready-guild-list.ts';
import { AppendResult } from './append-result.ts';
import type { Appender } from './appender.ts';
import type { Segment, SegmentWriter } from './batch.ts';
import { EventClass, type OutgoingEvent } from './record.ts';

export interface ShardWriterOptions {
  readonly lease: Pick<Lease, 'token' | 'isHeld' | 'isLost'>;
  /** Identifies the shard's set. A later set has a higher generation. */
  readonly generation: number;
  readonly shard: number;
  readonly shardCount: number;
  /** Whether the shard's set is the new set of a reshard, and has not taken over yet. */
  readonly isStandby: () => boolean;
  /** Called when a partition refuses this shard's part of a batch. After `fenced` or `behind`, the writer is closed. */
  readonly onRefused: (reason: Exclude<keyof typeof AppendResult, 'stored'>) => void;
}

/** What one partition has stored of a shard: all its events up to a position, and the latest resume state. */
export interface StoredPosition {
  readonly partition: number;
  readonly position: number;
  readonly resumeState: string;
}

/** How far this writer has come in one partition. All numbers except `partition` are positions. */
interface PartitionProgress {
  readonly partition: number;
  /** Events up to here are not sent, because the partition has them already or they have been given up. */
  skipThrough: number;
  /** Events up to here have been put into a batch. */
  queued: number;
  /** Events up to here have been sent to Redis, by this writer or by an earlier one. */
  sent: number;
  /** Events up to here have been sent by an earlier writer. */
  sentBefore: number;
  /** Redis has confirmed the events up to here. */
  acknowledged: number;
  /** The latest resume state that is stored or has been put into a batch. */
  resumeState: string;
  /** The newest segment (this shard's part of a batch), until Redis answers for it. */
  segment: Segment | undefined;
}

/**
 * A resume begins at the lowest position of all partitions, and Discord may keep as few as 100 events for it. So a
 * partition without events of its own trails by at most this many events, or by two of these periods.
 */
const MAX_TRAIL_EVENTS = 10;
const TRAIL_CHECK_MS = 100;

type OpenReply = [] | [position: string, resumeState: string];

const openWriterScript = defineScript<OpenReply>(new URL('../lua/open-writer.lua', import.meta.url), LUA_CONSTANTS);
const saveResumeStateScript = defineScript<null>(
  new URL('../lua/save-resume-state.lua', import.meta.url),
  LUA_CONSTANTS,
);

/**
 * The partitions that a shard writes to. A guild's shard and its partition are remainders of the same number, so a
 * shard's guilds are only in some partitions. Shard 0 also receives the events without a guild, which may go to any
 * partition: https://discord.com/developers/docs/events/gateway#sharding
 */
export function partitionsOfShard(shard: number, shardCount: number, partitions: number): number[] {
  // For example, with 4 shards and 8 partitions the step is 4, so shard 1 writes to the partitions 1 and 5.
  const step = shard === 0 ? 1 : greatestCommonDivisor(shardCount, partitions);
  return Array.from({ length: partitions / step }, (_, index) => (shard % step) + index * step);
}

/**
 * Appends the events of one shard, through the instance's `Appender`. The gateway has one for each shard that it holds.
 *
 * Each partition stores the shard's position together with the events. So the stored positions always say where to
 * resume, even if one node of Redis has lost recent writes (as in a failover).
 */
export class ShardWriter implements SegmentWriter {
  readonly generation: number;
  readonly shard: number;
  /** The caller sets this. It is saved with the next write to each partition. */
  resumeState = '';
  readonly #appender: Appender;
  readonly #options: ShardWriterOptions;
  readonly #progressByPartition = new Map<number, PartitionProgress>();
  /** Resolves the calls of `flush` that wait for a segment. */
  readonly #flushWaiters = new Map<Segment, (isStored: boolean) => void>();
  #position = 0;
  #isClosed = false;
  #cancelTrailCheck: CancelTimer | undefined;

  constructor(appender: Appender, options: ShardWriterOptions) {
    this.generation = options.generation;
    this.shard = options.shard;
    this.#appender = appender;
    this.#options = options;
  }

  get partitions(): number[] {
    return partitionsOfShard(this.shard, this.#options.shardCount, this.#appender.deps.partitions);
  }

  /**
   * Stores the fencing token in each of the shard's partitions, and returns the position that each has stored.
   * Returns undefined if a newer lease has taken over. Call it before any other method.
   */
  async open(): Promise<StoredPosition[] | undefined> {
    const replies = await this.#runInEachPartition(openWriterScript, this.#options.lease.token);
    const storedPositions: StoredPosition[] = [];
    for (const [index, partition] of this.partitions.entries()) {
      const [positionText, resumeState] = replies[index] ?? [];
      if (resumeState === undefined) return undefined;
      const position = Number(positionText);
      storedPositions.push({ partition, position, resumeState });
      this.#progressByPartition.set(partition, {
        partition,
        skipThrough: position,
        queued: position,
        sent: 0,
        sentBefore: 0,
        acknowledged: position,
        resumeState,
        segment: undefined,
      });
    }
    return storedPositions;
  }

  /** For each partition, the position that Redis has confirmed. Redis may have lost it since then. */
  acknowledged(): Record<number, number> {
    return this.#positionsByPartition('acknowledged');
  }

  /** For each partition, the position that Redis may have stored, with or without a confirmation. */
  sent(): Record<number, number> {
    return this.#positionsByPartition('sent');
  }

  /** Takes the `sent()` of an earlier writer. Events that are appended a second time then get the field `replayed`. */
  inheritSent(sent: Readonly<Record<number, number>>): void {
    for (const progress of this.#progressByPartition.values()) {
      progress.sentBefore = Math.max(progress.sentBefore, sent[progress.partition] ?? 0);
      progress.sent = Math.max(progress.sent, progress.sentBefore);
    }
  }

  /** Saves a resume state for the next holder, if its `revision` is higher than the stored one. It needs no lease. */
  async saveResumeState(resumeState: { readonly revision: number }): Promise<void> {
    await this.#runInEachPartition(saveResumeStateScript, JSON.stringify(resumeState));
  }

  /** Gives up a partition's events up to a position. They will not be sent. */
  skipTo(partition: number, position: number): void {
    const progress = this.#progressIn(partition);
    progress.skipThrough = Math.max(progress.skipThrough, position);
    progress.acknowledged = progress.skipThrough;
  }

  /** If the shard does not write to this partition, the event goes to the partition that has the shard's READY. */
  append(partition: number, event: OutgoingEvent): void {
    const progress =
      this.#progressByPartition.get(partition) ?? this.#progressIn(this.shard % this.#appender.deps.partitions);
    if (event.position > progress.skipThrough && !this.#isClosed) {
      const segment = this.#extendSegment(progress, event.position, event);
      this.#appender.add(segment, event);
    }
  }

  /** Gives each partition its part of a new session's READY guild list, in order with the shard's events. */
  appendGuildList(position: number, guildIds: readonly string[]): void {
    const idsByPartition = new Map(this.partitions.map((partition) => [partition, [] as string[]]));
    for (const id of guildIds) idsByPartition.get(partitionOf(id, this.#appender.deps.partitions))?.push(id);
    const commonFields = { shard: this.shard, shardCount: this.#options.shardCount, overlaps: this.isStandby() };
    const unusedFields = { routingId: 0, t: Buffer.alloc(0), s: 0 };
    for (const [partition, ids] of idsByPartition) {
      const bytes = Buffer.from(JSON.stringify({ ...commonFields, guildIds: ids } satisfies ReadyGuildList));
      this.append(partition, {
        ...unusedFields,
        position,
        class: EventClass.guildList,
        bytes,
        start: 0,
        end: bytes.length,
      });
    }
  }

  /** Declares that each event up to this position has been passed to `append`, or is not wanted. */
  advanceTo(position: number): void {
    this.#position = position;
    this.#cancelTrailCheck ??= this.#scheduleTrailCheck();
  }

  /** Sends the position and the resume state to the partitions that do not have them yet. */
  checkpoint(): void {
    this.#checkpointIf(({ queued, resumeState }) => queued < this.#position || resumeState !== this.resumeState);
  }

  /** Resolves with true once every partition has confirmed all events so far, or false if the writer closes first. */
  async flush(): Promise<boolean> {
    if (this.#isClosed) return false;
    const confirmations = [...this.#progressByPartition.values()].map((progress) => {
      const segment = this.#extendSegment(progress, this.#position);
      this.#appender.sendNow(progress.partition);
      return this.#waitForResult(segment);
    });
    return (await Promise.all(confirmations)).every(Boolean);
  }

  /** Ends all writing. Events that have not been sent yet are never stored. */
  close(): void {
    this.#isClosed = true;
    this.#cancelTrailCheck?.();
    for (const resolve of this.#flushWaiters.values()) resolve(false);
    this.#flushWaiters.clear();
  }

  // The next four methods are for the Appender. `SegmentWriter` describes them.

  token(): number | undefined {
    const { lease } = this.#options;
    if (this.#isClosed || lease.isLost()) return 0;
    return lease.isHeld() ? lease.token : undefined;
  }

  isStandby(): boolean {
    return this.#options.isStandby();
  }

  beforeSend({ partition, through }: Segment): number {
    const progress = this.#progressIn(partition);
    progress.sent = Math.max(progress.sent, through);
    return progress.sentBefore;
  }

  onResult(segment: Segment, result: AppendResult): void {
    const progress = this.#progressIn(segment.partition);
    if (progress.segment === segment) progress.segment = undefined;
    if (this.#isClosed) return;
    if (result === AppendResult.fenced || result === AppendResult.behind) {
      this.close();
      this.#options.onRefused(result === AppendResult.fenced ? 'fenced' : 'behind');
      return;
    }
    if (result === AppendResult.retired) this.#options.onRefused('retired');
    progress.acknowledged = segment.through;
    this.#flushWaiters.get(segment)?.(true);
    this.#flushWaiters.delete(segment);
  }

  /** Soon, the partitions that have had no event by then get the position, unless they trail by only a few events. */
  #scheduleTrailCheck(): CancelTimer {
    const { clock } = this.#appender.deps;
    const position = this.#position;
    return clock.after(untilNextTick(clock, TRAIL_CHECK_MS), () => {
      this.#cancelTrailCheck = undefined;
      const trails = ({ queued }: PartitionProgress): boolean => this.#position - queued > MAX_TRAIL_EVENTS;
      this.#checkpointIf((progress) => progress.queued < position && trails(progress));
      if (this.#position > position) this.#cancelTrailCheck = this.#scheduleTrailCheck();
    });
  }

  #checkpointIf(isOutdated: (progress: PartitionProgress) => boolean): void {
    for (const progress of this.#progressByPartition.values()) {
      if (!this.#isClosed && !progress.segment && isOutdated(progress)) this.#extendSegment(progress, this.#position);
    }
  }

  #progressIn(partition: number): PartitionProgress {
    return this.#progressByPartition.get(partition) as PartitionProgress;
  }

  #positionsByPartition(field: 'acknowledged' | 'sent'): Record<number, number> {
    return Object.fromEntries(
      [...this.#progressByPartition].map(([partition, progress]) => [partition, progress[field]]),
    );
  }

  /** Runs a script that takes the writers hash, this writer's name and one more argument. */
  #runInEachPartition<Reply>(script: Script<Reply>, argument: ScriptArgument): Promise<Reply[]> {
    const { redis, keys } = this.#appender.deps;
    const args = [`${this.generation}:${this.shard}`, argument];
    return Promise.all(this.partitions.map((partition) => script(redis, [keys.writers(partition)], args)));
  }

  #waitForResult(segment: Segment): Promise<boolean> {
    const resolveEarlierFlush = this.#flushWaiters.get(segment);
    return new Promise((resolve) => {
      this.#flushWaiters.set(segment, (isStored) => {
        resolveEarlierFlush?.(isStored);
        resolve(isStored);
      });
    });
  }

  /** Returns this writer's segment in a batch that has room for the event, after extending it to the position. */
  #extendSegment(progress: PartitionProgress, position: number, event?: OutgoingEvent): Segment {
    const { partition } = progress;
    const batch = this.#appender.openBatch(partition, event);
    if (progress.segment?.batch !== batch) {
      const number = batch.segments.length + 1;
      progress.segment = { writer: this, partition, batch, number, from: progress.queued, through: 0, resumeState: '' };
      batch.segments.push(progress.segment);
    }
    if (progress.resumeState !== this.resumeState) progress.segment.resumeState = this.resumeState;
    progress.resumeState = this.resumeState;
    progress.queued = Math.max(progress.queued, position);
    progress.segment.through = progress.queued;
    return progress.segment;
  }
}
