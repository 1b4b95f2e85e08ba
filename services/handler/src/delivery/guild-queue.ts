// Two terms are used below. A slot is the right to run one event now, and the `Scheduler` limits the number of slots.
// The `PoisonDetector` checks each redelivered event before it starts, to find an event that keeps killing the process.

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

/**
 * How much all guild queues together hold in memory. A process has one of these objects for events and one for
 * interactions.
 */
export interface QueueTotals {
  /** The number of entries that are held with their payloads. */
  jobCount: number;
  bytes: number;
  /** The number of entries of which only the id is held. */
  idOnlyCount: number;
}

export interface ReadAgainResult {
  /** How many of the requested entries were looked up, counted from the first. One read may not reach them all. */
  readonly lookedUpCount: number;
  /** The entries that were found and are valid. */
  readonly jobs: Job[];
}

/** What a guild queue needs from its `PartitionConsumer`. */
export interface GuildQueueOwner {
  readonly scheduler: Scheduler;
  readonly queueTotals: QueueTotals;
  /** Whether events may start now. After returning false, the owner calls `advance` on its queues to try again. */
  mayStart(): boolean;
  /** Resolves once a redelivered event may start. Resolves with undefined if it will not run on this instance. */
  admitRedelivered(job: Job): Promise<CrashTracker | undefined>;
  /** Reads entries from Redis again. Resolves with undefined if the partition is being handed over. */
  readAgain(entries: readonly PendingEntry[]): Promise<ReadAgainResult | undefined>;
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
 * Holds one guild's events and starts them in order.
 *
 * A slow guild must not stop the partition from being read for the other guilds. So a queue that has reached a memory
 * limit still accepts events, but keeps only their ids. When such an "id-only" entry reaches the front of the queue,
 * its payload is read from Redis again.
 */
export class GuildQueue implements Startable {
  /** The guild's id. Events without a guild are queued by their channel id or user id instead. */
  readonly key: string;
  readonly #owner: GuildQueueOwner;
  readonly #jobs: Job[] = [];
  /** These entries come after all of `#jobs`. */
  readonly #idOnlyEntries: PendingEntry[] = [];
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
    return this.#idOnlyEntries.length > 0;
  }

  add(job: Job): void {
    const { queueTotals } = this.#owner;
    const isQueueFull = this.#jobs.length >= MAX_PER_GUILD.count || this.#bytes >= MAX_PER_GUILD.bytes;
    const isProcessFull = queueTotals.jobCount >= MAX_PER_PROCESS.count || queueTotals.bytes >= MAX_PER_PROCESS.bytes;
    // To keep the order, an event that follows an id-only entry must be id-only too.
    if (isQueueFull || isProcessFull || this.hasIdOnlyEntries) {
      this.#idOnlyEntries.push({ id: job.id, attempt: job.attempt });
      queueTotals.idOnlyCount++;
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
      return;
    }
    const isRedelivered = next.attempt > 1;
    if (isRedelivered && !next.crashTracker) {
      runInBackground(this.#admitRedelivered(next));
      return;
    }
    this.#state = 'ready';
    this.#owner.changeReadyCount(1);
    this.#owner.scheduler.add(this);
  }

  startNext(): void {
    if (this.#state !== 'ready') return;
    this.#state = 'idle';
    this.#owner.changeReadyCount(-1);
    if (!this.#owner.mayStart()) return;
    const job = this.#jobs.shift();
    if (!job) return;
    this.#countMemory(job, -1);
    this.#owner.start(job, this);
    this.advance();
  }

  /** Stops the queue, and returns the entries that it has not started. */
  close(): (PendingEntry & Pick<Job, 'crashTracker'>)[] {
    this.#state = 'closed';
    for (const job of this.#jobs) this.#countMemory(job, -1);
    this.#owner.queueTotals.idOnlyCount -= this.#idOnlyEntries.length;
    const unstarted = [...this.#jobs, ...this.#idOnlyEntries];
    this.#jobs.length = 0;
    this.#idOnlyEntries.length = 0;
    return unstarted;
  }

  #push(job: Job): void {
    this.#jobs.push(job);
    this.#countMemory(job, 1);
  }

  /** Adds the job to the memory totals (1), or subtracts it from them (-1). */
  #countMemory(job: Job, sign: 1 | -1): void {
    const bytes = sign * sizeOf(job);
    this.#bytes += bytes;
    this.#owner.queueTotals.bytes += bytes;
    this.#owner.queueTotals.jobCount += sign;
  }

  async #admitRedelivered(job: Job): Promise<void> {
    this.#state = 'admitting';
    const crashTracker = await this.#owner.admitRedelivered(job);
    if (this.#state !== 'admitting') {
      // The queue was closed during the wait, so the event will not run on this instance.
      await crashTracker?.markNotRunning();
      return;
    }
    if (crashTracker) {
      job.crashTracker = crashTracker;
    } else {
      // The event will not run on this instance. Its job is still the first in the queue, and is removed.
      this.#jobs.shift();
      this.#countMemory(job, -1);
    }
    this.#state = 'idle';
    this.advance();
  }

  async #readIdOnlyEntries(): Promise<void> {
    const { queueTotals, scheduler } = this.#owner;
    const isProcessFull = queueTotals.jobCount >= MAX_PER_PROCESS.count || queueTotals.bytes >= MAX_PER_PROCESS.bytes;
    this.#state = 'reading';
    // The guild must make progress even when the process has reached its memory limit. In that case, the queue reads
    // only as many events as the guild has free slots for.
    const freeSlots = scheduler.slotsPerGuild - this.#usedSlots;
    const count = isProcessFull ? Math.min(READ_AGAIN_COUNT, freeSlots) : READ_AGAIN_COUNT;
    const result = await this.#owner.readAgain(this.#idOnlyEntries.slice(0, count));
    if (!result || this.#state !== 'reading') return;
    const lookedUp = this.#idOnlyEntries.splice(0, result.lookedUpCount);
    queueTotals.idOnlyCount -= lookedUp.length;
    for (const job of result.jobs) this.#push(job);
    this.#state = 'idle';
    this.advance();
  }
}
