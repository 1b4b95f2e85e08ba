import { TICK_MS } from '@shardyard/async';
import { type Broker, type CursorBatch, channelsOfStream, readFromCursor, type StreamCursor } from '@shardyard/broker';
import type { StreamKind } from '@shardyard/protocol';

/**
 * While a read finds entries in this share of the partitions, the reader reads them all each time and does not listen
 * to their channels. Receiving a message for every append would then cost more than the empty reads do.
 */
const BUSY_SHARE = 0.5;
/** It listens again below this share. The difference keeps it from changing back and forth. */
const QUIET_SHARE = 0.25;

export interface PartitionBatch extends CursorBatch {
  readonly partition: number;
}

export interface PartitionReaderOptions {
  readonly kind: StreamKind;
  /** Where it starts. It reads the partitions that have a cursor here. */
  readonly cursors: Readonly<Record<number, StreamCursor>>;
  readonly unwantedTypes: readonly string[];
  /** Is called when a partition may have new entries. */
  readonly onChange: () => void;
}

/** Reads the new entries of one kind of stream, from all partitions of a bot's shard. */
export class PartitionReader {
  readonly #broker: Broker;
  readonly #options: PartitionReaderOptions;
  readonly #cursors: Record<number, StreamCursor>;
  readonly #partitions: readonly number[];
  /** The partitions that may have entries after their cursors. */
  readonly #changed = new Set<number>();
  /** It is empty while the reader is not listening. */
  #unsubscribes: (() => void)[] = [];
  #markedAllAt = Number.NEGATIVE_INFINITY;

  constructor(broker: Broker, options: PartitionReaderOptions) {
    this.#broker = broker;
    this.#options = options;
    this.#cursors = { ...options.cursors };
    this.#partitions = Object.keys(options.cursors).map(Number);
  }

  /** Whether entries come so often that it reads all partitions each time. */
  get isBusy(): boolean {
    return this.#unsubscribes.length === 0;
  }

  /** Whether a read may find something. */
  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  /** Returns a batch for each partition whose cursor has moved. If it fails, no cursor has moved. */
  async read(): Promise<PartitionBatch[]> {
    // A message on a channel can be missed, so all partitions are read in each tick.
    if (this.#broker.clock.now() - this.#markedAllAt >= TICK_MS / 2) this.#markAllChanged();
    const partitions = [...this.#changed];
    this.#changed.clear();
    const allBatches = await Promise.all(partitions.map((partition) => this.#readPartition(partition))).catch(
      (error) => {
        this.#markAllChanged();
        throw error;
      },
    );
    const batches = allBatches.filter(
      ({ partition, end, trimmedCount }) => trimmedCount > 0 || end.id !== this.#cursors[partition]?.id,
    );
    for (const { partition, end, hasMore } of allBatches) {
      this.#cursors[partition] = end;
      if (hasMore) this.#changed.add(partition);
    }
    this.#chooseHowToWait(batches.length / this.#partitions.length);
    if (this.hasChanges) this.#options.onChange();
    return batches;
  }

  stopListening(): void {
    for (const unsubscribe of this.#unsubscribes) unsubscribe();
    this.#unsubscribes = [];
  }

  async #readPartition(partition: number): Promise<PartitionBatch> {
    const { kind, unwantedTypes } = this.#options;
    const cursor = this.#cursors[partition] as StreamCursor;
    return {
      partition,
      ...(await readFromCursor(this.#broker, { kind, partition }, cursor, { except: unwantedTypes })),
    };
  }

  #chooseHowToWait(shareWithEntries: number): void {
    const isListening = this.#unsubscribes.length > 0;
    // Interactions must be sent at once, so their reader always listens.
    const isBusy = this.#options.kind === 'events' && shareWithEntries >= (isListening ? BUSY_SHARE : QUIET_SHARE);
    if (isBusy) this.stopListening();
    else if (!isListening) this.#listen();
    // Entries that were appended while nobody listened are found only by reading.
    if (isBusy || !isListening) this.#markAllChanged();
  }

  #listen(): void {
    const { kind, onChange } = this.#options;
    this.#unsubscribes = this.#partitions.flatMap((partition) => {
      const markChanged = (): void => {
        this.#changed.add(partition);
        onChange();
      };
      const subscriber = { onMessage: markChanged, onListening: markChanged };
      const channels = channelsOfStream(this.#broker, { kind, partition });
      return channels.map((channel) => this.#broker.subscriptions.add(channel, subscriber));
    });
  }

  #markAllChanged(): void {
    this.#markedAllAt = this.#broker.clock.now();
    for (const partition of this.#partitions) this.#changed.add(partition);
  }
}
