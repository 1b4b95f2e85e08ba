import { type Backoff, backoffDelay, pause, runInBackground } from '@shardyard/async';
import { defineScript, type ScriptArgument } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { LUA_CONSTANTS } from '../lua-constants.ts';
import { AppendResult } from './append-result.ts';
import { Batch, type Segment } from './batch.ts';
import type { OutgoingEvent } from './record.ts';

export interface AppenderCallbacks {
  /** Redis has answered for a batch, and the batch has left the buffer. */
  readonly onStored?: (tookMs: number) => void;
  /** An attempt to send a batch has failed. The batch will be sent again. The appender does not log the error. */
  readonly onFailure?: (error: Error) => void;
}

/** The batches that wait for one partition, oldest first. */
interface PartitionQueue {
  /** The keys of append.lua, and the channels that are its first arguments. */
  readonly keys: readonly string[];
  readonly channels: readonly string[];
  readonly batches: Batch[];
  isSending: boolean;
}

const appendScript = defineScript<AppendResult[]>(new URL('../lua/append.lua', import.meta.url), LUA_CONSTANTS);

const RETRY_BACKOFF: Backoff = { firstMs: 20, maxMs: 250 };

/** A script call costs far more than an event. Above 1,500 calls a second, events wait, so that batches get larger. */
const MS_PER_CALL = 1_000 / 1_500;
/** After a quiet time, the calls of this many milliseconds may be made at once. */
const BURST_MS = 50;
/** The limit on calls never delays a send for longer than this. */
const MAX_WAIT_MS = 10;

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
      keys.readers('events', partition),
      keys.writers(partition),
      keys.eventLog(partition),
      keys.heldEvents(partition),
      keys.overlap(partition),
    ],
    channels: [
      keys.appendedChannel('events', partition),
      keys.appendedChannel('interactions', partition),
      keys.cursorChannel(partition),
    ],
    batches: [],
    isSending: false,
  };
}

/**
 * Sends the events of all shards of one gateway instance to Redis. Each shard adds its events through a `ShardWriter`.
 *
 * When there is little traffic, an event is sent at once. Under load, the batches grow. Each partition has at most one
 * batch in flight, which keeps its events in order. The buffer has no limit: the caller must watch `bufferedBytes`.
 */
export class Appender {
  readonly deps: BrokerDeps;
  bufferedBytes = 0;
  /** The total number of events that have left the buffer. */
  stored = 0;
  readonly #callbacks: AppenderCallbacks;
  readonly #queues: PartitionQueue[];
  #isSendScheduled = false;
  #nextSendAt = Number.NEGATIVE_INFINITY;

  constructor(deps: BrokerDeps, callbacks: AppenderCallbacks = {}) {
    this.deps = deps;
    this.#callbacks = callbacks;
    this.#queues = Array.from({ length: deps.partitions }, (_, partition) => createQueue(deps, partition));
  }

  /** Returns the partition's newest batch, or a new batch if that has no room for the event. It will be sent soon. */
  openBatch(partition: number, event?: OutgoingEvent): Batch {
    const { batches } = this.#queues[partition] as PartitionQueue;
    const newest = batches[batches.length - 1];
    if (newest?.hasRoom(event)) return newest;
    const batch = new Batch();
    batches.push(batch);
    this.#scheduleSend();
    return batch;
  }

  add(segment: Segment, event: OutgoingEvent): void {
    const addedBytes = segment.batch.add(segment, event);
    this.bufferedBytes += addedBytes;
  }

  #scheduleSend(): void {
    if (this.#isSendScheduled) return;
    this.#isSendScheduled = true;
    const waitMs = this.#nextSendAt - this.deps.clock.now();
    if (waitMs > 0) this.deps.clock.after(waitMs, () => this.#startSending());
    else setImmediate(() => this.#startSending());
  }

  #startSending(): void {
    this.#isSendScheduled = false;
    const readyQueues = this.#queues.filter((queue) => !queue.isSending && queue.batches.length > 0);
    const now = this.deps.clock.now();
    // Each call moves the next send later. At most BURST_MS of the quiet time before now counts against that delay.
    const delayFrom = Math.max(this.#nextSendAt, now - BURST_MS);
    const allowedAt = delayFrom + readyQueues.length * MS_PER_CALL;
    this.#nextSendAt = Math.min(allowedAt, now + MAX_WAIT_MS);
    for (const queue of readyQueues) runInBackground(this.#sendQueue(queue));
  }

  /**
   * Sends the queue's batches in order, and repeats each until Redis answers. It does not use `retryRedis`, which logs
   * every failure: a full Redis refuses many appends each second, and waiting for a lease is not an error.
   */
  async #sendQueue(queue: PartitionQueue): Promise<void> {
    const { clock } = this.deps;
    let failedAttempts = 0;
    queue.isSending = true;
    for (let batch = queue.batches[0]; batch; batch = queue.batches[0]) {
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
      this.#callbacks.onStored?.(clock.now() - startedAt);
      // Full batches are sent at once. The newest batch can still grow, so it waits for the next scheduled send.
      if (queue.batches.length < 2) break;
    }
    queue.isSending = false;
    if (queue.batches.length > 0) this.#scheduleSend();
  }

  /** Returns a result for each segment, or undefined if the batch must be tried again. */
  async #trySend(queue: PartitionQueue, batch: Batch): Promise<AppendResult[] | undefined> {
    const args: ScriptArgument[] = [...queue.channels, batch.records];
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
      return await appendScript(this.deps.redis, queue.keys, args);
    } catch (error) {
      this.#callbacks.onFailure?.(error as Error);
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
