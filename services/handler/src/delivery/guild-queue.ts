import { runInBackground } from '@shardyard/async';
import type { PendingEntry } from '@shardyard/broker';
import type { CrashTracker } from './poison-detector.ts';
import type { ReceivedEvent } from './received-event.ts';
import type { Scheduler, Startable } from './scheduler.ts';

/** An event that has been read and has not started. */
export interface Job extends PendingEntry {
  readonly event: ReceivedEvent;
  /** Set once the poison detector has allowed a redelivered event to start. */
  crashTracker?: CrashTracker;
}

/** How much all guild queues hold in memory. A process has one total for events and one for interactions. */
export interface ReadAhead {
  /** The number of entries that are held with their payloads. */
  count: number;
  bytes: number;
  /** The number of entries of which only the id is held. */
  idOnly: number;
}

/** What a guild queue needs from its `PartitionConsumer`. */
export interface GuildQueueOwner {
  readonly scheduler: Scheduler;
  readonly readAhead: ReadAhead;
  /** Whether events may start now. After returning false, the owner calls `advance` on its queues to try again. */
  mayStart(): boolean;
  /** Resolves once a redelivered event may start. Resolves with undefined if it will not run on this instance. */
  admitRedelivered(job: Job): Promise<CrashTracker | undefined>;
  /**
   * Reads entries from Redis again. One read may not reach them all, so `covered` says how many it did. Resolves with
   * undefined if the partition is being handed over.
   */
  readAgain(entries: readonly PendingEntry[]): Promise<{ covered: number; jobs: Job[] } | undefined>;
  start(job: Job, queue: GuildQueue): void;
  /** Changes the count of queues that are waiting only for the scheduler. */
  changeReadyCount(delta: number): void;
  /** Called when the queue is empty and uses no slot. */
  removeQueue(queue: GuildQueue): void;
}

const MAX_PER_GUILD = { count: 512, bytes: 1024 * 1024 };
const MAX_PER_PROCESS = { count: 20_000, bytes: 32 * 1024 * 1024 };
const READ_AGAIN_COUNT = 128;

const sizeOf = ({ event }: Job): number => event.json.length + event.annotation.length;

/**
 * Holds one guild's events and starts them in order. When the queue reaches its memory limit, it keeps only the ids of
 * further events, and reads them from Redis again when they reach the front. So however slow this guild is, the
 * partition can still be read for the other guilds.
 */
export class GuildQueue implements Startable {
  /** The result of `orderingKeyOf` for its events. */
  readonly key: string;
  readonly #owner: GuildQueueOwner;
  readonly #jobs: Job[] = [];
  /** These entries come after all of `#jobs`. */
  readonly #idOnly: PendingEntry[] = [];
  #bytes = 0;
  #usedSlots = 0;
  /**
   * In `ready` the queue waits for the scheduler, in `admitting` for the poison detector, and in `reading` for Redis.
   */
  #state: 'idle' | 'ready' | 'admitting' | 'reading' | 'closed' = 'idle';

  constructor(key: string, owner: GuildQueueOwner) {
    this.key = key;
    this.#owner = owner;
  }

  get hasIdOnlyEntries(): boolean {
    return this.#idOnly.length > 0;
  }

  add(job: Job): void {
    const { readAhead } = this.#owner;
    const isFull =
      this.#jobs.length >= MAX_PER_GUILD.count ||
      this.#bytes >= MAX_PER_GUILD.bytes ||
      readAhead.count >= MAX_PER_PROCESS.count ||
      readAhead.bytes >= MAX_PER_PROCESS.bytes;
    if (isFull || this.hasIdOnlyEntries) {
      this.#idOnly.push({ id: job.id, attempt: job.attempt });
      readAhead.idOnly++;
    } else this.#push(job);
    this.advance();
  }

  /** Records that a running event has taken (1) or freed (-1) a slot. */
  changeUsedSlots(delta: number): void {
    this.#usedSlots += delta;
    this.#owner.scheduler.changeUsedSlots(delta);
    if (delta < 0) this.advance();
  }

  /** Prepares the next event to start, unless the queue is already waiting or the guild has no free slot. */
  advance(): void {
    if (this.#state !== 'idle' || this.#usedSlots >= this.#owner.scheduler.slotsPerGuild) return;
    const [next] = this.#jobs;
    if (!next) {
      if (this.hasIdOnlyEntries) runInBackground(this.#readIdOnlyEntries());
      else if (this.#usedSlots === 0) this.#owner.removeQueue(this);
    } else if (next.attempt > 1 && !next.crashTracker) runInBackground(this.#admitRedelivered(next));
    else {
      this.#state = 'ready';
      this.#owner.changeReadyCount(1);
      this.#owner.scheduler.add(this);
    }
  }

  startNext(): void {
    if (this.#state !== 'ready') return;
    this.#state = 'idle';
    this.#owner.changeReadyCount(-1);
    const job = this.#owner.mayStart() ? this.#jobs.shift() : undefined;
    if (!job) return;
    this.#countMemory(job, -1);
    this.#owner.start(job, this);
    this.advance();
  }

  /** Stops the queue, and returns the entries that it has not started. */
  close(): (PendingEntry & Pick<Job, 'crashTracker'>)[] {
    this.#state = 'closed';
    for (const job of this.#jobs) this.#countMemory(job, -1);
    this.#owner.readAhead.idOnly -= this.#idOnly.length;
    return [...this.#jobs.splice(0), ...this.#idOnly.splice(0)];
  }

  #push(job: Job): void {
    this.#jobs.push(job);
    this.#countMemory(job, 1);
  }

  #countMemory(job: Job, sign: 1 | -1): void {
    const bytes = sign * sizeOf(job);
    this.#bytes += bytes;
    this.#owner.readAhead.bytes += bytes;
    this.#owner.readAhead.count += sign;
  }

  async #admitRedelivered(job: Job): Promise<void> {
    this.#state = 'admitting';
    const crashTracker = await this.#owner.admitRedelivered(job);
    // The queue may have been closed during the wait.
    if (this.#state !== 'admitting') return crashTracker?.markNotRunning();
    if (crashTracker) job.crashTracker = crashTracker;
    else this.#countMemory(this.#jobs.shift() ?? job, -1);
    this.#state = 'idle';
    this.advance();
  }

  async #readIdOnlyEntries(): Promise<void> {
    const { readAhead, scheduler } = this.#owner;
    const isMemoryFull = readAhead.count >= MAX_PER_PROCESS.count || readAhead.bytes >= MAX_PER_PROCESS.bytes;
    this.#state = 'reading';
    const count = isMemoryFull
      ? Math.min(READ_AGAIN_COUNT, scheduler.slotsPerGuild - this.#usedSlots)
      : READ_AGAIN_COUNT;
    const result = await this.#owner.readAgain(this.#idOnly.slice(0, count));
    if (!result || this.#state !== 'reading') return;
    readAhead.idOnly -= this.#idOnly.splice(0, result.covered).length;
    for (const job of result.jobs) this.#push(job);
    this.#state = 'idle';
    this.advance();
  }
}
