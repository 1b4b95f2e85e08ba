import { type Backoff, backoffDelay, pause, runInBackground } from '@shardyard/async';
import { defineCombinedScript, type ScriptArgument } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import { announceEvents, channelToWake } from '../streams/wake-ups.ts';
import { AppendResult } from './append-result.ts';
import { Batch, type Segment } from './batch.ts';
import { EventClass, type OutgoingEvent } from './record.ts';

export interface AppenderOptions {
  /** After events were sent, later ones wait this long, so that they share the next call. The default is 0. */
  readonly gatherMs?: number;
  /** Redis has answered for a batch, and the batch has left the buffer. */
  readonly onStored?: (tookMs: number) => void;
  /** An attempt to send a batch has failed. The batch will be sent again. The appender does not log the error. */
  readonly onFailure?: (error: Error) => void;
}

/** The batches that wait for one partition, oldest first. */
interface PartitionQueue {
  readonly partition: number;
  /** The keys of append.lua. */
  readonly keys: readonly string[];
  readonly batches: Batch[];
  /** Whether the newest batch must be sent as soon as the ones before it are stored. */
  isDue: boolean;
  isSending: boolean;
  /** Whether events left early with an interaction, and the cache has not been told of them. */
  hasUnannouncedEvents: boolean;
}

type AppendReply = [isResharding: 0 | 1, ...results: AppendResult[]];

const appendScript = defineCombinedScript<AppendReply>(new URL('../lua/append.lua', import.meta.url), LUA_CONSTANTS);

/**
 * A reshard compares the times at which Redis received events (arrival-times.ts), and gathering would blur those. So
 * nothing is gathered for this long after a partition has reported a reshard.
 */
const UNGATHERED_MS = 2_500;

const RETRY_BACKOFF: Backoff = { firstMs: 20, maxMs: 250 };

/**
 * Sent for a writer that has closed, so that append.lua refuses its events. The token 0 would not do: a partition that
 * has no token stored for the shard accepts 0.
 */
const REFUSED_TOKEN = -1;

function createQueue({ keys }: BrokerDeps, partition: number): PartitionQueue {
  return {
    keys: [
      keys.stream('events', partition),
      keys.stream('interactions', partition),
      keys.guildLists(partition),
      keys.writers(partition),
      keys.eventLog(partition),
      keys.heldEvents(partition),
      keys.overlap(partition),
    ],
    partition,
    batches: [],
    isDue: false,
    isSending: false,
    hasUnannouncedEvents: false,
  };
}

/**
 * Sends the events of all shards of one gateway instance to Redis. Each shard adds its events through a `ShardWriter`.
 *
 * A call costs far more than an event, here and in every later stage. So all partitions send together, at most once in
 * `gatherMs`. An event after a quiet time, an interaction and a full batch do not wait. Each partition has at most one
 * batch in flight, which keeps its events in order. The buffer has no limit: the caller must watch `bufferedBytes`.
 */
export class Appender {
  readonly deps: BrokerDeps;
  bufferedBytes = 0;
  /** The total number of events that have left the buffer. */
  stored = 0;
  readonly #options: AppenderOptions;
  readonly #queues: PartitionQueue[];
  #isSendScheduled = false;
  #nextSendAt = Number.NEGATIVE_INFINITY;
  #gatherFrom = Number.NEGATIVE_INFINITY;

  constructor(deps: BrokerDeps, options: AppenderOptions = {}) {
    this.deps = deps;
    this.#options = options;
    this.#queues = Array.from({ length: deps.partitions }, (_, partition) => createQueue(deps, partition));
  }

  /** Returns the partition's newest batch, or a new batch if that has no room for the event. It will be sent soon. */
  openBatch(partition: number, event?: OutgoingEvent): Batch {
    const queue = this.#queues[partition] as PartitionQueue;
    const newest = queue.batches[queue.batches.length - 1];
    if (newest?.hasRoom(event)) return newest;
    const batch = new Batch();
    queue.batches.push(batch);
    if (newest) this.#startSending(queue);
    this.#scheduleSend();
    return batch;
  }

  add(segment: Segment, event: OutgoingEvent): void {
    const addedBytes = segment.batch.add(segment, event);
    this.bufferedBytes += addedBytes;
    if (event.class === EventClass.interaction) this.sendNow(segment.partition);
  }

  /** Sends what the partition has gathered, without waiting for the other partitions. */
  sendNow(partition: number): void {
    const queue = this.#queues[partition] as PartitionQueue;
    queue.isDue = true;
    this.#startSending(queue);
  }

  #scheduleSend(): void {
    if (this.#isSendScheduled) return;
    this.#isSendScheduled = true;
    const now = this.deps.clock.now();
    if (now < this.#nextSendAt && now >= this.#gatherFrom)
      this.deps.clock.after(this.#nextSendAt - now, () => this.#sendAll());
    else queueMicrotask(() => this.#sendAll());
  }

  #sendAll(): void {
    this.#isSendScheduled = false;
    // Positions are also saved on a quiet bot. That must not delay its next event.
    if (this.bufferedBytes > 0) this.#nextSendAt = this.deps.clock.now() + (this.#options.gatherMs ?? 0);
    for (const queue of this.#queues) {
      if (queue.batches.length > 0) this.sendNow(queue.partition);
      if (queue.hasUnannouncedEvents) announceEvents(this.deps, queue.partition);
      queue.hasUnannouncedEvents = false;
    }
  }

  #startSending(queue: PartitionQueue): void {
    if (queue.isSending) return;
    queue.isSending = true;
    // The caller may still be adding to the batch.
    queueMicrotask(() => runInBackground(this.#sendQueue(queue)));
  }

  /**
   * Sends the queue's batches in order, and repeats each until Redis answers. It does not use `retryRedis`, which logs
   * every failure: a full Redis refuses many appends each second, and waiting for a lease is not an error.
   */
  async #sendQueue(queue: PartitionQueue): Promise<void> {
    const { clock } = this.deps;
    let failedAttempts = 0;
    for (let batch = queue.batches[0]; batch; batch = queue.batches[0]) {
      const isNewest = queue.batches.length === 1;
      // The newest batch can still grow, so it waits for the next scheduled send.
      if (isNewest && !batch.isSealed) {
        if (!queue.isDue) break;
        queue.isDue = false;
      }
      batch.isSealed = true;
      const startedAt = clock.now();
      const results = await this.#trySend(queue, batch);
      if (!results) {
        await pause(clock, backoffDelay(failedAttempts, RETRY_BACKOFF));
        failedAttempts++;
        continue;
      }
      failedAttempts = 0;
      queue.batches.shift();
      this.#finishBatch(batch, results);
      this.#options.onStored?.(clock.now() - startedAt);
    }
    queue.isDue = false;
    queue.isSending = false;
  }

  /** Returns a result for each segment, or undefined if the batch must be tried again. */
  async #trySend(queue: PartitionQueue, batch: Batch): Promise<AppendResult[] | undefined> {
    const { partition } = queue;
    // Events that leave early are announced with the next round. Work on them now would compete with the interaction.
    const hasEarlyEvents = batch.interactionCount > 0 && batch.eventCount > batch.interactionCount;
    const eventsChannel = hasEarlyEvents ? '' : channelToWake(this.deps, 'appended', partition);
    const interactionsChannel = this.deps.keys.appendedChannel('interactions', partition);
    const args: ScriptArgument[] = [eventsChannel, interactionsChannel, batch.records];
    let hasOpenWriter = false;
    for (const segment of batch.segments) {
      const { writer, from, through, resumeState } = segment;
      const token = writer.token();
      // The whole batch waits until it is known whether this writer still holds its lease.
      if (token === undefined) return undefined;
      const isOpen = token > 0;
      hasOpenWriter ||= isOpen;
      args.push(writer.generation, writer.shard, isOpen ? token : REFUSED_TOKEN, writer.isStandby() ? 1 : 0);
      let sentByEarlierWriters = 0;
      if (isOpen) sentByEarlierWriters = writer.beforeSend(segment);
      args.push(from, through, resumeState, sentByEarlierWriters);
    }
    if (!hasOpenWriter) return batch.segments.map(() => AppendResult.fenced);
    try {
      const [isResharding, ...results] = await appendScript(this.deps.redis, queue.keys, args);
      if (isResharding) this.#gatherFrom = this.deps.clock.now() + UNGATHERED_MS;
      if (hasEarlyEvents) {
        queue.hasUnannouncedEvents = true;
        this.#scheduleSend();
      }
      return results;
    } catch (error) {
      this.#options.onFailure?.(error as Error);
      return undefined;
    }
  }

  #finishBatch(batch: Batch, results: readonly AppendResult[]): void {
    this.bufferedBytes -= batch.byteLength;
    this.stored += batch.eventCount;
    batch.releaseBuffer();
    for (const segment of batch.segments) {
      // Segments are numbered from 1, as in Lua.
      segment.writer.onResult(segment, results[segment.number - 1] as AppendResult);
    }
  }
}
