import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { timeOfEntry } from '@shardyard/broker';
import { logRedisError, Poller, retryRedis } from '@shardyard/redis';
import type { ProxyDeps } from '../proxy-deps.ts';
import type { Dispatch, Dispatcher } from '../socket/dispatcher.ts';
import { type PartitionBatch, PartitionReader } from './partition-reader.ts';
import type { Checkpoint, Holder, Progress, RecordName } from './progress.ts';
import { ProgressTracker } from './progress-tracker.ts';
import { RELEASE_WAIT_MS } from './take-over.ts';
import type { Translator } from './translator.ts';

/** After a batch of events, more can gather for this long, which saves CPU. Interactions never wait. */
const GATHER_MS = 25;
/** A read of all partitions has a high fixed cost, so a busy reader waits longer. */
const BUSY_GATHER_MS = 100;

/**
 * Why a delivery has ended:
 * - `stopped`: its session has ended.
 * - `taken`: another socket has taken its progress record.
 * - `gap`: entries that the bot needs have been trimmed.
 */
export type DeliveryEnd = 'stopped' | 'taken' | 'gap';

export interface DeliveryOptions {
  readonly name: RecordName;
  readonly holder: Holder;
  /** Where it starts. It reads the partitions that have a cursor here. */
  readonly progress: Omit<Progress, 'checkpoints'>;
  readonly dispatcher: Dispatcher;
  readonly translator: Translator;
  /** Aborts when the session ends. */
  readonly signal: AbortSignal;
}

/**
 * Sends one session the entries of one kind of stream, and keeps its progress record up to date.
 *
 * The record is saved before each batch is sent. So if this process dies, another instance can tell from a Resume's
 * sequence number exactly where to continue. And a socket that has lost the record finds out before it sends anything.
 */
export class Delivery {
  /** Resolves when the starting point has been saved, or the delivery has ended. */
  readonly saved: Promise<unknown>;
  readonly ended: Promise<DeliveryEnd>;
  readonly #deps: ProxyDeps;
  readonly #options: DeliveryOptions;
  readonly #poller: Poller;
  readonly #reader: PartitionReader;
  readonly #tracker: ProgressTracker;
  #state: 'waiting' | 'sending' | 'releasing' = 'waiting';
  /** Whether something has changed that should not wait for the save of the next tick. */
  #mustSave = false;
  #savedAt = Number.NEGATIVE_INFINITY;
  #lastRead: { readonly at: number; readonly lagMs: number };

  /** It sends nothing until `startSending` is called, but it keeps the record from the start. */
  constructor(deps: ProxyDeps, options: DeliveryOptions) {
    const { name, progress, translator } = options;
    this.#deps = deps;
    this.#options = options;
    this.#lastRead = { at: deps.clock.now(), lagMs: 0 };
    this.#tracker = new ProgressTracker(progress);
    // The reader listens to the channels, because it knows when that is worth the cost.
    this.#poller = new Poller(deps.broker, { doing: `reading ${name.kind} for a bot` });
    this.#reader = new PartitionReader(deps.broker, {
      kind: name.kind,
      cursors: progress.cursors,
      unwantedTypes: translator.unwantedTypes,
      onChange: () => this.#maySend && this.#poller.wake(),
    });
    // The save rejects only when the session ends.
    const saved = this.#save().catch((): DeliveryEnd => 'stopped');
    this.saved = saved;
    this.ended = this.#run(saved);
  }

  /** How long the last batch had waited in the broker. It keeps rising while the bot has no room for more. */
  get lagMs(): number {
    const { at, lagMs } = this.#lastRead;
    return this.#options.dispatcher.hasRoom ? lagMs : lagMs + this.#deps.clock.now() - at;
  }

  /** From now on the session can also be resumed, by a bot that has at least the events that were sent so far. */
  startSending(): void {
    if (this.#state !== 'waiting') return;
    this.#state = 'sending';
    this.#tracker.allowResumeFrom(this.#options.dispatcher.sentSequence);
    this.#mustSave = true;
    this.#poller.wake();
  }

  /** Stops sending, gives the bot a moment to acknowledge, and saves the progress for the next session. */
  async release(): Promise<void> {
    this.#state = 'releasing';
    this.#poller.wake();
    await this.ended;
  }

  /** Saves the progress once more after the session has ended. If that fails, the next session repeats a few events. */
  async saveAtEnd(isClosedByBot: boolean): Promise<void> {
    const { name, holder } = this.#options;
    if ((await this.ended) === 'taken') return;
    await this.#deps.progressStore
      .save(name, { ...holder, isClosedByBot }, this.#currentProgress())
      .catch((error) => logRedisError(this.#deps, error, "saving a bot's progress"));
  }

  get #maySend(): boolean {
    return this.#state === 'sending' && this.#options.dispatcher.hasRoom;
  }

  async #run(firstSave: Promise<DeliveryEnd | undefined>): Promise<DeliveryEnd> {
    const { dispatcher, signal } = this.#options;
    const removeListener = dispatcher.onAcknowledged(() => {
      this.#mustSave ||= this.#tracker.awaitedSequence > 0;
      if (this.#mustSave || this.#reader.hasChanges) this.#poller.wake();
    });
    const intervalMs = (): number => untilNextTick(this.#deps.clock, TICK_MS);
    const end = (await firstSave) ?? (await this.#poller.run({ poll: () => this.#poll(), intervalMs, signal }));
    removeListener();
    this.#reader.stopListening();
    return end ?? 'stopped';
  }

  /** Returns undefined if the delivery goes on. */
  async #poll(): Promise<DeliveryEnd | undefined> {
    if (this.#state === 'releasing') return this.#finishRelease();
    if (!this.#maySend) return this.#saveIfDue();
    const { translator, name, signal } = this.#options;
    const isEvents = name.kind === 'events';
    const leftGuildIds = isEvents ? await translator.findLeftGuilds() : [];
    const batches = await this.#reader.read();
    if (batches.some(({ trimmedCount }) => trimmedCount > 0)) return 'gap';
    this.#noteLag(batches);

    const { events, checkpoints } = this.#translate(batches);
    const hasBacklog = batches.some(({ hasMore }) => hasMore);
    // A guild's last events must come before its GUILD_DELETE, so the GUILD_DELETE waits until the backlog is sent.
    if (!hasBacklog) translator.deleteGuilds(leftGuildIds, events);
    const end = await this.#send(events, checkpoints);
    const gatherMs = this.#reader.isBusy ? BUSY_GATHER_MS : GATHER_MS;
    if (!end && isEvents && batches.length > 0 && !hasBacklog) await pause(this.#deps.clock, gatherMs, signal);
    return end;
  }

  #noteLag(batches: readonly PartitionBatch[]): void {
    const lags = batches.map(({ entries: [first], nowMs }) => (first ? nowMs - timeOfEntry(first.cursor.id) : 0));
    this.#lastRead = { at: this.#deps.clock.now(), lagMs: Math.max(0, ...lags) };
  }

  /** Turns entries into events for the bot. The checkpoints' sequence numbers count from the start of these events. */
  #translate(batches: readonly PartitionBatch[]): { events: Dispatch[]; checkpoints: Checkpoint[] } {
    const events: Dispatch[] = [];
    const checkpoints: Checkpoint[] = [];
    for (const { partition, entries, end, nowMs } of batches) {
      for (const entry of entries) {
        this.#options.translator.translate(entry, nowMs, events);
        checkpoints.push([events.length, partition, entry.cursor]);
      }
      // The batch may end with entries that Redis has left out.
      checkpoints.push([events.length, partition, end]);
    }
    return { events, checkpoints };
  }

  async #send(events: readonly Dispatch[], checkpoints: readonly Checkpoint[]): Promise<DeliveryEnd | undefined> {
    const { dispatcher } = this.#options;
    const addCheckpointsAfter = (lastSequence: number): void => {
      for (const [offset, partition, cursor] of checkpoints) {
        this.#tracker.addCheckpoint(lastSequence + offset, partition, cursor);
      }
    };
    if (events.length === 0) {
      // Entries that the bot does not want need no save of their own, but they do move the cursors.
      addCheckpointsAfter(dispatcher.sentSequence);
      return this.#saveIfDue();
    }
    let end: DeliveryEnd | undefined;
    const isSent = await dispatcher.send(events, async (lastSequence) => {
      addCheckpointsAfter(lastSequence);
      end = await this.#save();
      return end === undefined;
    });
    if (isSent) this.#deps.countEvents(events.length);
    return end;
  }

  #currentProgress(): Progress {
    this.#tracker.acknowledge(this.#options.dispatcher.acknowledgedSequence);
    return this.#tracker.progress;
  }

  /** The record is saved in each tick, even if nothing has changed. This shows that its holder is alive. */
  async #saveIfDue(): Promise<DeliveryEnd | undefined> {
    const isDue = this.#mustSave || this.#deps.clock.now() - this.#savedAt >= TICK_MS / 2;
    return isDue ? this.#save() : undefined;
  }

  /** Retries until Redis answers. Returns undefined if this socket still holds the record. */
  async #save(): Promise<DeliveryEnd | undefined> {
    const { broker, clock, progressStore } = this.#deps;
    const { name, holder, signal } = this.#options;
    this.#mustSave = false;
    const options = { doing: "saving a bot's progress", signal };
    const result = await retryRedis(broker, options, () => progressStore.save(name, holder, this.#currentProgress()));
    this.#savedAt = clock.now();
    return result === 'saved' ? undefined : 'taken';
  }

  async #finishRelease(): Promise<DeliveryEnd> {
    const { dispatcher } = this.#options;
    const { awaitedSequence } = this.#tracker;
    const finished = new AbortController();
    await Promise.race([
      dispatcher.until(() => finished.signal.aborted || dispatcher.acknowledgedSequence >= awaitedSequence),
      pause(this.#deps.clock, RELEASE_WAIT_MS, finished.signal),
    ]);
    finished.abort();
    await this.#save();
    return 'taken';
  }
}
