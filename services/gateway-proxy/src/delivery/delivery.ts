import { pause, TICK_MS, untilNextTick } from '@shardyard/async';
import { type CursorBatch, readFromCursor, type StreamCursor, timeOfEntry } from '@shardyard/broker';
import { logRedisError, Poller, retryRedis } from '@shardyard/redis';
import type { ProxyDeps } from '../proxy-deps.ts';
import type { Dispatch, Dispatcher } from '../socket/dispatcher.ts';
import { type Checkpoint, cursorsAt, type Holder, type Progress, type RecordName } from './progress.ts';
import { RELEASE_WAIT_MS } from './take-over.ts';
import type { Translator } from './translator.ts';

/** After a batch of events, more can gather for this long, which saves CPU. Interactions never wait. */
const GATHER_MS = 25;

/**
 * Why a delivery has ended:
 * - `stopped`: its session has ended.
 * - `taken`: another socket has taken its progress record.
 * - `gap`: Redis no longer has entries that the bot needs, or has lost the record.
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
  /** How long the last batch had waited in the broker. */
  lagMs = 0;
  /** Resolves when the starting point has been saved, or the delivery has ended. */
  readonly saved: Promise<unknown>;
  readonly ended: Promise<DeliveryEnd>;
  readonly #deps: ProxyDeps;
  readonly #options: DeliveryOptions;
  readonly #poller: Poller;
  readonly #partitions: readonly number[];
  /** The partitions that may have entries beyond `#readCursors`. */
  readonly #partitionsToRead = new Set<number>();
  readonly #readCursors: Record<number, StreamCursor>;
  #progress: Progress;
  #isSending = false;
  #isReleasing = false;
  #savedAt = Number.NEGATIVE_INFINITY;
  #readAllAt = Number.NEGATIVE_INFINITY;

  /** It sends nothing until `startSending` is called, but it keeps the record from the start. */
  constructor(deps: ProxyDeps, options: DeliveryOptions) {
    const { keys } = deps.broker;
    const { kind } = options.name;
    this.#deps = deps;
    this.#options = options;
    this.#progress = { ...options.progress, checkpoints: [] };
    this.#readCursors = { ...options.progress.cursors };
    this.#partitions = Object.keys(this.#readCursors).map(Number);
    const channelOf = (partition: number): string =>
      kind === 'events' ? keys.cursorChannel(partition) : keys.appendedChannel(kind, partition);
    const partitionByChannel = new Map(this.#partitions.map((partition) => [channelOf(partition), partition]));
    this.#poller = new Poller(deps.broker, {
      channel: [...partitionByChannel.keys()],
      doing: `reading ${kind} for a bot`,
      accepts: (_message, channel) => {
        this.#partitionsToRead.add(partitionByChannel.get(channel) as number);
        return this.#isSending;
      },
    });
    // The save rejects only when the session ends.
    const saved = this.#save().catch((): DeliveryEnd => 'stopped');
    this.saved = saved;
    this.ended = this.#run(saved);
  }

  /** From now on the session can also be resumed, by a bot that has at least the events that were sent so far. */
  startSending(): void {
    const { resumableFrom = this.#options.dispatcher.sentSequence } = this.#progress;
    this.#progress = { ...this.#progress, resumableFrom };
    this.#isSending = true;
    this.#savedAt = Number.NEGATIVE_INFINITY;
    this.#poller.wake();
  }

  /** Stops sending, gives the bot a moment to acknowledge, and saves the progress for the next session. */
  async release(): Promise<void> {
    this.#isReleasing = true;
    this.#poller.wake();
    await this.ended;
  }

  /** Saves the progress once more after the session has ended. If that fails, the next session repeats a few events. */
  async saveAtEnd(isClosedByBot: boolean): Promise<void> {
    const { name, holder } = this.#options;
    if ((await this.ended) === 'taken') return;
    this.#applyAcknowledgements();
    await this.#deps.progressStore
      .save(name, { ...holder, isClosedByBot }, this.#progress)
      .catch((error) => logRedisError(this.#deps, error, "saving a bot's progress"));
  }

  async #run(firstSave: Promise<DeliveryEnd | undefined>): Promise<DeliveryEnd> {
    const { dispatcher, signal } = this.#options;
    const removeListener = dispatcher.onAcknowledged(() => this.#poller.wake());
    const intervalMs = (): number => untilNextTick(this.#deps.clock, TICK_MS);
    const end = (await firstSave) ?? (await this.#poller.run({ poll: () => this.#poll(), intervalMs, signal }));
    removeListener();
    this.#poller.close();
    return end ?? 'stopped';
  }

  async #poll(): Promise<DeliveryEnd | undefined> {
    const { clock } = this.#deps;
    const { dispatcher, translator, name, signal } = this.#options;
    if (this.#isReleasing) return this.#finishRelease();
    const maySend = this.#isSending && dispatcher.hasRoom;
    const leftGuildIds = maySend && name.kind === 'events' ? await translator.findLeftGuilds() : [];
    const batches = maySend ? await this.#read() : new Map<number, CursorBatch>();
    if ([...batches.values()].some(({ trimmedCount }) => trimmedCount > 0)) return 'gap';

    const { events, checkpoints } = this.#translate(batches);
    const hasBacklog = [...batches.values()].some(({ hasMore }) => hasMore);
    // A guild's last events must come before its GUILD_DELETE, so the GUILD_DELETE waits until the backlog is sent.
    if (!hasBacklog) translator.deleteGuilds(leftGuildIds, events);
    if (events.length > 0) {
      const end = await this.#send(events, checkpoints);
      if (!end && name.kind === 'events' && !hasBacklog) await pause(clock, GATHER_MS, signal);
      return end;
    }
    // Entries that the bot does not want need no save of their own, but they do move the cursors.
    this.#addCheckpoints(checkpoints, dispatcher.sentSequence);
    const isDue = clock.now() - this.#savedAt >= TICK_MS / 2;
    const hasNewAcknowledgements = this.#applyAcknowledgements() && checkpoints.length === 0;
    return isDue || hasNewAcknowledgements ? this.#save() : undefined;
  }

  /** Reads one batch from each partition that may have new entries. It changes no cursor, so it can be repeated. */
  async #read(): Promise<Map<number, CursorBatch>> {
    const { broker, clock } = this.#deps;
    const { name, translator } = this.#options;
    // A message on a channel can be missed, so all partitions are read in each tick.
    if (clock.now() - this.#readAllAt >= TICK_MS / 2) {
      this.#readAllAt = clock.now();
      for (const partition of this.#partitions) this.#partitionsToRead.add(partition);
    }
    const partitions = [...this.#partitionsToRead];
    this.#partitionsToRead.clear();
    const readOne = async (partition: number): Promise<[number, CursorBatch]> => {
      const cursor = this.#readCursors[partition] as StreamCursor;
      const options = { except: translator.unwantedTypes, annotate: ['GUILD_CREATE'] };
      return [partition, await readFromCursor(broker, { kind: name.kind, partition }, cursor, options)];
    };
    try {
      return new Map(await Promise.all(partitions.map(readOne)));
    } catch (error) {
      this.#readAllAt = Number.NEGATIVE_INFINITY;
      throw error;
    }
  }

  /** Turns entries into events for the bot. The checkpoints' sequence numbers count from the start of these events. */
  #translate(batches: ReadonlyMap<number, CursorBatch>): { events: Dispatch[]; checkpoints: Checkpoint[] } {
    const events: Dispatch[] = [];
    const checkpoints: Checkpoint[] = [];
    let lagMs = 0;
    for (const [partition, { entries, end, hasMore, nowMs }] of batches) {
      for (const entry of entries) {
        const countBefore = events.length;
        this.#options.translator.translate(entry, nowMs, events);
        if (events.length > countBefore) checkpoints.push([events.length, partition, entry.cursor]);
      }
      const [, lastPartition, lastCursor] = checkpoints.at(-1) ?? [];
      const coveredTo = lastPartition === partition ? lastCursor : this.#readCursors[partition];
      // The batch may end with entries that the bot does not want.
      if (end.id !== coveredTo?.id) checkpoints.push([events.length, partition, end]);
      if (entries[0]) lagMs = Math.max(lagMs, nowMs - timeOfEntry(entries[0].cursor.id));
      this.#readCursors[partition] = end;
      if (hasMore) this.#partitionsToRead.add(partition);
    }
    if (batches.size > 0) this.lagMs = lagMs;
    if (this.#partitionsToRead.size > 0 && batches.size > 0) this.#poller.wake();
    return { events, checkpoints };
  }

  async #send(events: readonly Dispatch[], checkpoints: readonly Checkpoint[]): Promise<DeliveryEnd | undefined> {
    let end: DeliveryEnd | undefined;
    const isSent = await this.#options.dispatcher.send(events, async (lastSequence) => {
      this.#applyAcknowledgements();
      this.#addCheckpoints(checkpoints, lastSequence);
      end = await this.#save();
      return end === undefined;
    });
    if (isSent) this.#deps.countEvents(events.length);
    return end;
  }

  #addCheckpoints(added: readonly Checkpoint[], lastSequence: number): void {
    const checkpoints = [...this.#progress.checkpoints];
    for (const [offset, partition, cursor] of added) {
      const sequence = lastSequence + offset;
      // One checkpoint for each sequence number and partition is enough, so unwanted entries take no memory.
      const sameIndex = offset === 0 ? checkpoints.findLastIndex(([s, p]) => s === sequence && p === partition) : -1;
      checkpoints[sameIndex === -1 ? checkpoints.length : sameIndex] = [sequence, partition, cursor];
    }
    this.#progress = { ...this.#progress, checkpoints };
  }

  /** Moves the cursors over what the bot has acknowledged. Returns whether any moved. */
  #applyAcknowledgements(): boolean {
    const { acknowledgedSequence } = this.#options.dispatcher;
    const checkpoints = this.#progress.checkpoints.filter(([sequence]) => sequence > acknowledgedSequence);
    if (checkpoints.length === this.#progress.checkpoints.length) return false;
    this.#progress = { ...this.#progress, cursors: cursorsAt(this.#progress, acknowledgedSequence), checkpoints };
    return true;
  }

  /** Retries until Redis answers. Returns undefined if this socket still holds the record. */
  async #save(): Promise<DeliveryEnd | undefined> {
    const { broker, clock, progressStore } = this.#deps;
    const { name, holder, signal } = this.#options;
    const options = { doing: "saving a bot's progress", signal };
    const result = await retryRedis(broker, options, () => progressStore.save(name, holder, this.#progress));
    this.#savedAt = clock.now();
    if (result === 'saved') return undefined;
    return result === 'taken' ? 'taken' : 'gap';
  }

  async #finishRelease(): Promise<DeliveryEnd> {
    const { dispatcher } = this.#options;
    const lastSequence = this.#progress.checkpoints.at(-1)?.[0] ?? 0;
    const finished = new AbortController();
    await Promise.race([
      dispatcher.until(() => finished.signal.aborted || dispatcher.acknowledgedSequence >= lastSequence),
      pause(this.#deps.clock, RELEASE_WAIT_MS, finished.signal),
    ]);
    finished.abort();
    this.#applyAcknowledgements();
    await this.#save();
    return 'taken';
  }
}
