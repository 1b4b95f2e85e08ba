import { type CancelTimer, Notify, pause, runInBackground, withTimeout } from '@shardyard/async';
import {
  type AnnotatedEntry,
  type Broker,
  GroupReader,
  type PendingEntry,
  readByIds,
  type StreamAddress,
} from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import { retryRedis } from '@shardyard/redis';
import type { DeadLetters } from '../dead-letters.ts';
import type { Execution, ExecutionSlot } from '../running/execution.ts';
import type { Runner } from '../running/runner.ts';
import type { Acknowledger } from './acknowledger.ts';
import { GuildQueue, type GuildQueueOwner, type Job, type QueueTotals, type ReadAgainResult } from './guild-queue.ts';
import type { InteractionAges } from './interaction-ages.ts';
import { type CrashTracker, MAX_CRASH_COUNT, type PoisonDetector } from './poison-detector.ts';
import { orderingKeyOf, parseEntry, toAnnotatedEntry } from './received-event.ts';
import type { Scheduler } from './scheduler.ts';

/** What the partition consumers of one process share. */
export interface PartitionConsumerDeps {
  readonly broker: Broker;
  readonly group: string;
  readonly runner: Runner;
  readonly acknowledger: Acknowledger;
  readonly poisonDetector: PoisonDetector;
  readonly interactionAges: InteractionAges;
  readonly deadLetters: DeadLetters;
  readonly queueTotals: QueueTotals;
  readonly scheduler: Scheduler;
  /** Returns the event types to read, or undefined for all. */
  readonly wantedTypes: () => readonly string[] | undefined;
}

/**
 * A full guild queue keeps only the ids of further entries. When the process holds this many such ids, it stops reading
 * the partitions that have any.
 */
const MAX_ID_ONLY_ENTRIES = 200_000;
/** While the reading or starting of events is paused, the consumer checks this often whether it can continue. */
const RECHECK_MS = 250;
const ORPHAN_POLL_MS = 250;
const ORPHAN_BATCH_SIZE = 128;
/** How long a handover waits for running handlers. Most handlers end in this time, before the next holder begins. */
const HANDOVER_GRACE_MS = 200;
const HANDOVER_WRITE_TIMEOUT_MS = 5_000;

/**
 * Reads one stream of one partition, for as long as this instance holds the partition's lease. It puts each entry in
 * its guild's queue, passes it to the runner when the scheduler allows, and acknowledges it when its handlers have
 * ended.
 */
export class PartitionConsumer implements GuildQueueOwner {
  readonly scheduler: Scheduler;
  readonly queueTotals: QueueTotals;
  /** Resolves when this consumer has stopped reading: after `handOver`, or because a newer holder has taken over. */
  readonly ended: Promise<void>;
  readonly #deps: PartitionConsumerDeps;
  readonly #lease: Lease;
  readonly #stream: StreamAddress;
  readonly #reader: GroupReader;
  readonly #closing = new AbortController();
  readonly #queues = new Map<string, GuildQueue>();
  readonly #running = new Set<Execution>();
  readonly #mayReadAgain = new Notify();
  readonly #claimingOrphans: Promise<void>;
  /** The dead letters that are being stored. */
  readonly #deadLetterWrites = new Set<Promise<void>>();
  /** How many guild queues have an event to start, and are waiting only for the scheduler. */
  #readyQueueCount = 0;
  #cancelRecheck: CancelTimer | undefined;

  constructor(deps: PartitionConsumerDeps, lease: Lease, stream: StreamAddress) {
    this.scheduler = deps.scheduler;
    this.queueTotals = deps.queueTotals;
    this.#deps = deps;
    this.#lease = lease;
    this.#stream = stream;
    const { signal } = this.#closing;
    // An interaction must not wait behind acknowledgements.
    const beforeRead = stream.kind === 'events' ? () => deps.acknowledger.send() : undefined;
    this.#reader = new GroupReader(deps.broker, { ...lease, signal }, { ...stream, group: deps.group, beforeRead });
    const reading = this.#read();
    const claiming = this.#claimOrphans();
    runInBackground(reading, signal);
    runInBackground(claiming, signal);
    // If a loop fails, `runInBackground` stops the service. These promises do not reject, so the handover still runs.
    this.ended = reading.catch((err) => deps.broker.log.error({ err, ...stream }, 'Reading a partition failed.'));
    this.#claimingOrphans = claiming.catch(() => {});
  }

  mayStart(): boolean {
    if (this.#closing.signal.aborted) return false;
    if (this.#lease.isHeld()) return true;
    // The lease's renewal is overdue, so another instance may hold it by now. Check again soon.
    this.#cancelRecheck ??= this.#deps.broker.clock.after(RECHECK_MS, () => {
      this.#cancelRecheck = undefined;
      for (const queue of this.#queues.values()) queue.advance();
    });
    return false;
  }

  /** Lets a redelivered event start, unless it has crashed the process too often. Then it becomes a dead letter. */
  async admitRedelivered({ id, event }: Job): Promise<CrashTracker | undefined> {
    const crashTracker = await this.#deps.poisonDetector.track(this.#stream, id);
    if (crashTracker.crashCount < MAX_CRASH_COUNT) {
      await crashTracker.markRunning();
      return crashTracker;
    }
    if (this.#closing.signal.aborted) return undefined;
    await this.#addDeadLetter(
      toAnnotatedEntry(event),
      'crashed',
      'The process died each time that it handled this event.',
    );
    runInBackground(crashTracker.markFinished());
    return undefined;
  }

  async readAgain(pendingEntries: readonly PendingEntry[]): Promise<ReadAgainResult | undefined> {
    const ids = pendingEntries.map(({ id }) => id);
    // The retries end only when this consumer stops, so that is the only possible rejection.
    const found = await this.#retry(() => readByIds(this.#deps.broker, this.#stream, ids)).catch(() => undefined);
    if (!found || this.#closing.signal.aborted) return undefined;
    const entries = new Map(found.entries.map((annotated) => [annotated.entry.id, annotated]));
    const lookedUpCount = found.covered;
    const jobs = pendingEntries.slice(0, lookedUpCount).flatMap(({ id, attempt }) => {
      const annotated = entries.get(id);
      if (annotated) return this.#toJob(annotated, attempt) ?? [];
      // The broker has trimmed this entry, so it can never be handled.
      this.#deps.acknowledger.add(this.#reader, id);
      return [];
    });
    this.#countTrimmed(lookedUpCount - entries.size);
    return { lookedUpCount, jobs };
  }

  start({ id, event, crashTracker }: Job, queue: GuildQueue): void {
    const slot: ExecutionSlot = {
      crashTracker,
      changeUsedSlots: (delta) => this.#queueFor(queue.key, queue).changeUsedSlots(delta),
      onEnd: (ended) => {
        this.#running.delete(ended);
        this.#deps.acknowledger.add(this.#reader, id);
      },
    };
    const execution = this.#deps.runner.run(event, slot);
    if (execution) this.#running.add(execution);
  }

  changeReadyCount(delta: number): void {
    this.#readyQueueCount += delta;
    if (this.#readyQueueCount === 0) this.#mayReadAgain.notify();
  }

  removeQueue({ key }: GuildQueue): void {
    this.#queues.delete(key);
  }

  /** Stops reading and starting events. It is safe to call twice. */
  stop(): void {
    this.#closing.abort();
    this.#cancelRecheck?.();
  }

  /**
   * Prepares the partition for its next holder. Entries that have not started are returned to the group, and running
   * ones stay with this instance. The next holder can then begin at once, and repeats nothing.
   *
   * Only `sequential` handlers are waited for, because later events must not overtake them. That wait ends when
   * `drainTimedOut` aborts.
   */
  async handOver(drainTimedOut: AbortSignal): Promise<void> {
    const { broker, acknowledger, runner } = this.#deps;
    this.stop();
    await Promise.all([this.ended, this.#claimingOrphans]);
    this.#reader.close();
    const unstarted = [...this.#queues.values()].flatMap((queue) => queue.close());
    const returnUnstarted = async (): Promise<void> => {
      await Promise.all([
        ...unstarted.map(({ crashTracker }) => crashTracker?.markNotRunning()),
        ...this.#deadLetterWrites,
      ]);
      await this.#reader.returnUnstarted(unstarted.map(({ id }) => id));
    };
    await this.#writeForHandover(returnUnstarted);
    if (!this.#lease.isLost()) {
      await runner.whenEnded([...this.#running], HANDOVER_GRACE_MS, drainTimedOut);
      const sequential = [...this.#running].filter((execution) => execution.hasSequentialHandlers);
      await runner.whenEnded(sequential, runner.timeoutMs, drainTimedOut);
    }
    await this.#writeForHandover(async () => {
      await this.#reader.keepRunning([...this.#running].map(({ event }) => event.id));
      await acknowledger.flush();
    });
    broker.log.debug({ ...this.#stream, givenBack: unstarted.length, kept: this.#running.size }, 'Handed over.');
  }

  /** A failure is only logged. The next holder then gets the affected entries marked as redelivered. */
  async #writeForHandover(write: () => Promise<void>): Promise<void> {
    const { broker } = this.#deps;
    await withTimeout(broker.clock, HANDOVER_WRITE_TIMEOUT_MS, 'Handing over', write()).catch((error) =>
      broker.log.warn({ err: error, ...this.#stream }, 'A partition was not handed over cleanly; events may repeat.'),
    );
  }

  async #read(): Promise<void> {
    const { broker, interactionAges, wantedTypes } = this.#deps;
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const batch = await this.#reader.next(wantedTypes);
      if (!batch) return;
      if (batch.readAt > 0) interactionAges.recordRedisTime(batch.readAt);
      this.#countTrimmed(batch.lostUnfinished);
      for (const delivery of batch.deliveries) this.#enqueue(this.#toJob(delivery, delivery.attempt));
      while (!signal.aborted && this.#mustPauseReading())
        await this.#mayReadAgain.wait(broker.clock, RECHECK_MS, signal);
    }
  }

  /**
   * If a queue is waiting for the scheduler, the whole process is busy, so reading more would not help. A queue that
   * only waits for its own guild's handlers does not pause reading, unless the process holds too many ids.
   */
  #mustPauseReading(): boolean {
    if (this.#readyQueueCount > 0 || this.#deadLetterWrites.size > 0 || !this.#lease.isHeld()) return true;
    const hasTooManyIds = this.queueTotals.idOnlyCount >= MAX_ID_ONLY_ENTRIES;
    return hasTooManyIds && [...this.#queues.values()].some((queue) => queue.hasIdOnlyEntries);
  }

  /**
   * An earlier holder keeps the entries that were running at its handover. If it dies before it finishes them, they are
   * orphans, and this loop claims them. The loop ends when no other instance keeps any entry.
   */
  async #claimOrphans(): Promise<void> {
    const { broker } = this.#deps;
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const { orphans, isAnyKept } = await this.#retry(async () =>
        this.#reader.listOrphans((await broker.instances()).map(({ id }) => id)),
      );
      while (orphans.length > 0) {
        const result = await this.readAgain(orphans.slice(0, ORPHAN_BATCH_SIZE));
        if (!result) return;
        orphans.splice(0, result.lookedUpCount);
        await this.#retry(() => this.#reader.claim(result.jobs));
        for (const job of result.jobs) this.#enqueue(job);
      }
      if (!isAnyKept) return;
      await pause(broker.clock, ORPHAN_POLL_MS, signal);
    }
  }

  /** Parses an entry. A malformed one becomes a dead letter, and gives undefined. */
  #toJob(annotated: AnnotatedEntry, attempt: number): Job | undefined {
    const event = parseEntry(annotated, this.#stream, attempt > 1, this.#deps.interactionAges.createdAt);
    if (typeof event !== 'string') return { id: event.id, attempt, event };
    runInBackground(this.#addDeadLetter(annotated, 'malformed', event));
    return undefined;
  }

  #enqueue(job: Job | undefined): void {
    if (job) this.#queueFor(orderingKeyOf(job.event)).add(job);
  }

  /**
   * Finds or creates a guild's queue. An empty queue is removed while all its handlers are in `waitFor` or `stream`.
   * When such a handler continues, its `removedQueue` is put back, unless the guild has a newer queue.
   */
  #queueFor(key: string, removedQueue?: GuildQueue): GuildQueue {
    const queue = this.#queues.get(key) ?? removedQueue ?? new GuildQueue(key, this);
    this.#queues.set(key, queue);
    return queue;
  }

  /** Stores a dead letter, and then acknowledges its entry. */
  #addDeadLetter(annotated: AnnotatedEntry, reason: 'malformed' | 'crashed', error: string): Promise<void> {
    const writing = this.#deps.deadLetters.add(annotated, { reason, error, modules: [] }).then(() => {
      this.#deps.acknowledger.add(this.#reader, annotated.entry.id);
      this.#deadLetterWrites.delete(writing);
      this.#mayReadAgain.notify();
    });
    this.#deadLetterWrites.add(writing);
    return writing;
  }

  #countTrimmed(count: number): void {
    if (count === 0) return;
    const { broker, group } = this.#deps;
    const reason = `The broker is full and dropped ${this.#stream.kind} that group "${group}" had read but not handled.`;
    broker.losses.record(
      'broker-overflow',
      count,
      `${reason} Speed up or scale it, or raise BROKER_MAX_EVENTS and BROKER_MAX_BYTES.`,
    );
  }

  #retry<T>(action: () => Promise<T>): Promise<T> {
    return retryRedis(this.#deps.broker, { doing: 'reading events', signal: this.#closing.signal }, action);
  }
}
