import { backoffDelay, pause } from '@shardyard/async';
import type { BrokerDeps } from '../deps.ts';
import { STREAM_KINDS } from '../keys.ts';
import { Batch, type Segment } from './batch.ts';
import { writeKeys } from './keys.ts';
import type { OutgoingEvent } from './record.ts';
import { appendScript, Verdict } from './scripts.ts';

export interface AppenderEvents {
  /** A batch has left the buffer. */
  readonly onStored?: (tookMs: number) => void;
  /** A batch has failed and will be sent again. */
  readonly onFailure?: (error: Error) => void;
}

interface Lane {
  readonly keys: readonly string[];
  readonly channels: readonly string[];
  readonly batches: Batch[];
  isSending: boolean;
}

const BACKOFF = { firstMs: 20, maxMs: 250 };
/** A call costs far more than an event. Past 1,500 calls a second, events wait a little so that they share one. */
const PACE = { msPerCall: 1_000 / 1_500, burstMs: 50, longestWaitMs: 10 };

/**
 * Carries the events of all this instance's shards to the partitions. An event leaves at once when things are quiet,
 * and batches grow under load. Each partition has one batch in flight. Callers bound the buffer.
 */
export class Appender {
  readonly link: BrokerDeps;
  bufferedBytes = 0;
  /** How many events have left the buffer in all. */
  stored = 0;
  readonly #events: AppenderEvents;
  readonly #lanes: Lane[];
  #isScheduled = false;
  #nextRoundAt = Number.NEGATIVE_INFINITY;

  constructor(link: BrokerDeps, events: AppenderEvents = {}) {
    this.link = link;
    this.#events = events;
    this.#lanes = Array.from({ length: link.partitions }, (_, partition) => ({
      keys: writeKeys(link, partition),
      channels: [
        ...STREAM_KINDS.map((kind) => link.keys.appendedChannel(kind, partition)),
        link.keys.appliedChannel(partition),
      ],
      batches: [],
      isSending: false,
    }));
  }

  /** The partition's newest batch, with room for the event. It goes with the next round. */
  openBatch(partition: number, event?: OutgoingEvent): Batch {
    const { batches } = this.#lanes[partition] as Lane;
    const newest = batches[batches.length - 1];
    if (newest?.hasRoom(event)) return newest;
    const batch = new Batch();
    batches.push(batch);
    this.#schedule();
    return batch;
  }

  add(segment: Segment, event: OutgoingEvent): void {
    this.bufferedBytes += segment.batch.add(segment, event);
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    const waitMs = this.#nextRoundAt - this.link.clock.now();
    if (waitMs > 0) this.link.clock.after(waitMs, () => this.#sendRound());
    else setImmediate(() => this.#sendRound());
  }

  #sendRound(): void {
    this.#isScheduled = false;
    const due = this.#lanes.filter((lane) => !lane.isSending && lane.batches.length > 0);
    const now = this.link.clock.now();
    const paidUntil = Math.max(this.#nextRoundAt, now - PACE.burstMs) + due.length * PACE.msPerCall;
    this.#nextRoundAt = Math.min(paidUntil, now + PACE.longestWaitMs);
    for (const lane of due) void this.#drain(lane);
  }

  async #drain(lane: Lane): Promise<void> {
    const { clock } = this.link;
    lane.isSending = true;
    for (let failures = 0, batch = lane.batches[0]; batch; batch = lane.batches[0]) {
      batch.isSealed = true;
      const startedAt = clock.now();
      const verdicts = await this.#send(lane, batch);
      if (!verdicts) {
        await pause(clock, backoffDelay(failures++, BACKOFF));
        continue;
      }
      failures = 0;
      lane.batches.shift();
      this.bufferedBytes -= batch.length;
      this.stored += batch.events;
      batch.recycle();
      for (const segment of batch.segments) segment.sender.settle(segment, verdicts[segment.number - 1] as Verdict);
      this.#events.onStored?.(clock.now() - startedAt);
      // Only the newest batch can still grow.
      if (lane.batches.length < 2) break;
    }
    lane.isSending = false;
    if (lane.batches.length > 0) this.#schedule();
  }

  /** Returns undefined if the batch must be tried again. */
  async #send(lane: Lane, batch: Batch): Promise<Verdict[] | undefined> {
    const args: (string | number | Buffer)[] = [...lane.channels, batch.records];
    let isWanted = false;
    for (const segment of batch.segments) {
      const { sender, from, through, note } = segment;
      const token = sender.token();
      if (token === undefined) return undefined;
      isWanted ||= token > 0;
      // A negative token is refused even by a partition that has forgotten the shard.
      args.push(sender.generation, sender.shard, token || -1, sender.isStandby() ? 1 : 0, from, through, note);
      args.push(token > 0 ? sender.sending(segment) : 0);
    }
    if (!isWanted) return batch.segments.map(() => Verdict.fenced);
    try {
      return await appendScript(this.link.redis, lane.keys, args);
    } catch (error) {
      this.#events.onFailure?.(error as Error);
      return undefined;
    }
  }
}
