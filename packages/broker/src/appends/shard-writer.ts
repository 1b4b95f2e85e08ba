import type { Lease } from '@shardyard/coordination';
import { greatestCommonDivisor, partitionOf } from '@shardyard/protocol';
import type { ReadyGuildList } from '../streams/rosters.ts';
import type { Appender } from './appender.ts';
import type { Segment, Sender } from './batch.ts';
import { writeKeys } from './keys.ts';
import { EventClass, type OutgoingEvent } from './record.ts';
import { bequeathScript, claimScript, Verdict } from './scripts.ts';

export interface WriterOptions {
  readonly lease: Pick<Lease, 'token' | 'isHeld' | 'isLost'>;
  /** Tells sets of shards apart. A later set has a higher one. */
  readonly generation: number;
  readonly shard: number;
  readonly shardCount: number;
  /** Whether its set still waits to take over. */
  readonly isStandby: () => boolean;
  /** After `fenced` or `behind` the writer is closed. */
  readonly onRefused: (verdict: Exclude<keyof typeof Verdict, 'stored'>) => void;
}

/** What one partition holds of a shard: all its events up to a position, and the last note. */
export interface StoredPosition {
  readonly partition: number;
  readonly position: number;
  readonly resumeState: string;
}

interface Track {
  readonly partition: number;
  /** Events up to here are not sent. */
  floor: number;
  queued: number;
  acknowledged: number;
  /** How far events have left for Redis, from this writer or an earlier one. */
  sent: number;
  sentBefore: number;
  note: string;
  segment: Segment | undefined;
}

/** The partitions that a shard writes to. Shard 0 also gets the events without a guild, which go anywhere. */
export function partitionsOfShard(shard: number, shardCount: number, partitions: number): number[] {
  const step = shard === 0 ? 1 : greatestCommonDivisor(shardCount, partitions);
  return Array.from({ length: partitions / step }, (_, index) => (shard % step) + index * step);
}

/**
 * Appends one shard's events. Each partition records how far it has this shard's events, next to the events
 * themselves, so that what is stored always says where to resume, whichever node of Redis goes back in time.
 */
export class ShardWriter implements Sender {
  readonly generation: number;
  readonly shard: number;
  /** Saved with the next write to each partition. */
  resumeState = '';
  readonly #appender: Appender;
  readonly #options: WriterOptions;
  readonly #tracks = new Map<number, Track>();
  readonly #waits = new Map<Segment, (isStored: boolean) => void>();
  #position = 0;
  #isClosed = false;

  constructor(appender: Appender, options: WriterOptions) {
    this.generation = options.generation;
    this.shard = options.shard;
    this.#appender = appender;
    this.#options = options;
  }

  get partitions(): number[] {
    return partitionsOfShard(this.shard, this.#options.shardCount, this.#appender.link.partitions);
  }

  /** Writes the lease's token to every partition and reads what they hold. Undefined if a newer lease was there. */
  async open(): Promise<StoredPosition[] | undefined> {
    const { link } = this.#appender;
    const args = [`${this.generation}:${this.shard}`, this.#options.lease.token];
    const { partitions } = this;
    const replies = await Promise.all(partitions.map((each) => claimScript(link.redis, writeKeys(link, each), args)));
    const marks: StoredPosition[] = [];
    for (const [index, partition] of partitions.entries()) {
      const [stored, note] = replies[index] ?? [];
      if (note === undefined) return undefined;
      const position = Number(stored);
      marks.push({ partition, position, resumeState: note });
      const track = {
        partition,
        floor: position,
        queued: position,
        acknowledged: position,
        sent: 0,
        sentBefore: 0,
        note,
        segment: undefined,
      };
      this.#tracks.set(partition, track);
    }
    return marks;
  }

  /** By partition, the position that Redis has confirmed, whether or not it still has it. */
  acknowledged(): Record<number, number> {
    return Object.fromEntries([...this.#tracks.values()].map((track) => [track.partition, track.acknowledged]));
  }

  /** By partition, the position that Redis may have stored, whether or not it said so. */
  sent(): Record<number, number> {
    return Object.fromEntries([...this.#tracks.values()].map((track) => [track.partition, track.sent]));
  }

  /** Takes an earlier writer's `sent`, so that events that go out a second time are marked as replayed. */
  inheritSent(sent: Readonly<Record<number, number>>): void {
    for (const track of this.#tracks.values()) {
      track.sentBefore = Math.max(track.sentBefore, sent[track.partition] ?? 0);
      track.sent = Math.max(track.sent, track.sentBefore);
    }
  }

  /** Leaves a note for the next holder, unless there is one with a `revision` as high. It needs no lease. */
  async saveResumeState(note: { readonly revision: number }): Promise<void> {
    const { link } = this.#appender;
    const args = [`${this.generation}:${this.shard}`, JSON.stringify(note)];
    await Promise.all(this.partitions.map((partition) => bequeathScript(link.redis, writeKeys(link, partition), args)));
  }

  /** Gives up on a partition's events up to a position. */
  skipTo(partition: number, position: number): void {
    const track = this.#tracks.get(partition) as Track;
    track.floor = Math.max(track.floor, position);
    track.acknowledged = track.floor;
  }

  /** An event for a partition that this shard does not write to goes to the one that has its READY. */
  append(partition: number, event: OutgoingEvent): void {
    const track = (this.#tracks.get(partition) ??
      this.#tracks.get(this.shard % this.#appender.link.partitions)) as Track;
    if (event.position > track.floor && !this.#isClosed) {
      this.#appender.add(this.#reach(track, event.position, event), event);
    }
  }

  /** Leaves each partition its share of a new session's guilds, at the place in its stream where the session begins. */
  appendGuildList(position: number, guildIds: readonly string[]): void {
    const shares = new Map(this.partitions.map((partition) => [partition, [] as string[]]));
    for (const id of guildIds) shares.get(partitionOf(id, this.#appender.link.partitions))?.push(id);
    const identity = { shard: this.shard, shardCount: this.#options.shardCount, overlaps: this.isStandby() };
    for (const [partition, share] of shares) {
      const bytes = Buffer.from(JSON.stringify({ ...identity, guildIds: share } satisfies ReadyGuildList));
      const unused = { routingId: 0, t: Buffer.alloc(0), s: 0, start: 0 };
      this.append(partition, { ...unused, position, class: EventClass.roster, bytes, end: bytes.length });
    }
  }

  /** Says that every event up to a position has been appended or is not wanted. */
  advanceTo(position: number): void {
    this.#position = position;
  }

  /** Brings quiet partitions up to date, so that a resume need not reach far back. */
  checkpoint(): void {
    for (const track of this.#tracks.values()) {
      const isStale = track.queued < this.#position || track.note !== this.resumeState;
      if (isStale && !this.#isClosed && !track.segment) this.#reach(track, this.#position);
    }
  }

  /** Resolves with true once every partition confirms that it has everything so far, or with false if one refuses. */
  async flush(): Promise<boolean> {
    if (this.#isClosed) return false;
    const confirmations = [...this.#tracks.values()].map((track) => {
      const segment = this.#reach(track, this.#position);
      const earlier = this.#waits.get(segment);
      return new Promise<boolean>((resolve) => {
        this.#waits.set(segment, (isStored) => {
          earlier?.(isStored);
          resolve(isStored);
        });
      });
    });
    return (await Promise.all(confirmations)).every(Boolean);
  }

  /** Abandons whatever has not been sent. */
  close(): void {
    this.#isClosed = true;
    for (const resolve of this.#waits.values()) resolve(false);
    this.#waits.clear();
  }

  token(): number | undefined {
    const { lease } = this.#options;
    if (this.#isClosed || lease.isLost()) return 0;
    return lease.isHeld() ? lease.token : undefined;
  }

  isStandby(): boolean {
    return this.#options.isStandby();
  }

  sending({ partition, through }: Segment): number {
    const track = this.#tracks.get(partition) as Track;
    track.sent = Math.max(track.sent, through);
    return track.sentBefore;
  }

  settle(segment: Segment, verdict: Verdict): void {
    const track = this.#tracks.get(segment.partition) as Track;
    if (track.segment === segment) track.segment = undefined;
    if (this.#isClosed) return;
    if (verdict === Verdict.fenced || verdict === Verdict.behind) {
      this.close();
      this.#options.onRefused(verdict === Verdict.fenced ? 'fenced' : 'behind');
      return;
    }
    if (verdict === Verdict.retired) this.#options.onRefused('retired');
    track.acknowledged = segment.through;
    this.#waits.get(segment)?.(true);
    this.#waits.delete(segment);
  }

  #reach(track: Track, position: number, event?: OutgoingEvent): Segment {
    const { partition } = track;
    const batch = this.#appender.openBatch(partition, event);
    if (track.segment?.batch !== batch) {
      const number = batch.segments.length + 1;
      track.segment = { sender: this, partition, batch, number, from: track.queued, through: 0, note: '' };
      batch.segments.push(track.segment);
    }
    if (track.note !== this.resumeState) track.segment.note = this.resumeState;
    track.note = this.resumeState;
    track.queued = Math.max(track.queued, position);
    track.segment.through = track.queued;
    return track.segment;
  }
}
