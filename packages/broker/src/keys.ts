import type { StreamKind } from '@shardyard/protocol';

export const STREAM_KINDS: readonly StreamKind[] = ['events', 'interactions'];

/** The consumer group of the cache service. Its position in a stream is the mark that handlers read up to. */
export const CACHE_GROUP = 'cache';

/** In a partition's hash of readers: the event types that the cache wants, as ' TYPE TYPE ', or '' for all. */
export const CACHE_TYPES_FIELD: string = `types:${CACHE_GROUP}`;

/** Names of the broker's keys and channels. What stands in braces picks the Cluster slot. */
export class BrokerKeys {
  readonly #root: string;

  constructor(prefix: string) {
    this.#root = `${prefix}:broker:v1`;
  }

  /** A key or channel that belongs to no partition. */
  named(name: string): string {
    return `${this.#root}:${name}`;
  }

  /** A key that a script can touch together with the partition's streams. */
  inPartition(name: string, partition: number): string {
    return `${this.#root}:${name}:{${partition}}`;
  }

  stream(kind: StreamKind, partition: number): string {
    return this.inPartition(kind, partition);
  }

  /** A hash of each group's fencing token and loss counts. */
  readers(kind: StreamKind, partition: number): string {
    return this.inPartition(`${kind}-readers`, partition);
  }

  /** A stream of what the cache noted about events, under the events' own ids. */
  annotations(partition: number): string {
    return this.inPartition('notes', partition);
  }

  /** The channel that an append rings, unless it could move the cache's mark itself. */
  appendedChannel(kind: StreamKind, partition: number): string {
    return this.named(`appended:${kind}:${partition}`);
  }

  /** The channel that rings when the cache's mark has moved. */
  appliedChannel(partition: number): string {
    return this.named(`applied:${partition}`);
  }
}
