// The names of the broker's keys and channels in Redis, and what each holds.
// The keys of leases, calls and losses are in packages/coordination/src/keys.ts.
import type { StreamKind } from '@shardyard/protocol';

export const STREAM_KINDS: readonly StreamKind[] = ['events', 'interactions'];

/** The consumer group of the cache service. Its last delivered id is the cache cursor, up to which handlers read. */
export const CACHE_GROUP = 'cache';

/** In the readers hash: the event types that a cache of the first release wants. A later cache deletes the field. */
export const CACHE_TYPES_FIELD: string = `types:${CACHE_GROUP}`;

/** In the writers hash: begins the field that holds a shard's fencing token and position. Stored as `at:`. */
export const POSITION_FIELD_PREFIX = 'at:';

/** In the writers hash: begins the field that holds a shard's resume state. Stored as `note:`. */
export const RESUME_STATE_FIELD_PREFIX = 'note:';

/** The only field of an entry in the annotations stream. Stored as `note`. */
export const ANNOTATION_FIELD = 'note';

/**
 * An earlier holder may still be running some entries. They belong to a consumer whose name is this prefix and that
 * holder's instance id.
 */
export const FINISHING_CONSUMER_PREFIX = 'finishing:';

/**
 * Builds the names of the broker's keys and channels. Each key of a partition ends with the partition's number in
 * braces. This puts them in one Cluster hash slot, so one script can use them all.
 */
export class BrokerKeys {
  readonly #root: string;

  constructor(prefix: string) {
    this.#root = `${prefix}:broker:v1`;
  }

  /** Any key or channel that belongs to no partition. */
  named(name: string): string {
    return `${this.#root}:${name}`;
  }

  /** Any key that a script can use together with the partition's streams. */
  inPartition(name: string, partition: number): string {
    return `${this.#root}:${name}:{${partition}}`;
  }

  /** String: the number of partitions that the events in Redis are spread over. */
  partitionCount(): string {
    return this.named('partitions');
  }

  /** Stream: the partition's events or interactions. Each entry has the fields `t`, `d`, `shard` and `s`. */
  stream(kind: StreamKind, partition: number): string {
    return this.inPartition(kind, partition);
  }

  /**
   * Hash: the state of the shards that write to the partition.
   * - `at:<generation>:<shard id>`: "<fencing token> <position>". The shard's events are stored up to this position.
   * - `note:<generation>:<shard id>`: the shard's resume state.
   * - `live`: the generation whose events are appended.
   * - `reshard`: "<phase> <new generation> <old shard count>", only during a reshard.
   * - `coordinator`: the fencing token of the latest coordinator of a reshard.
   */
  writers(partition: number): string {
    return this.inPartition('writers', partition);
  }

  /**
   * Hash: the state of the consumer groups that read a stream.
   * - `token:<group>`: the highest fencing token that has been used for the group.
   * - `lost:<group>`: how many entries were trimmed before the group read them.
   * - `lost-seen:<group>`: how many of these losses the group's reader has been told about.
   * - `cursor:<group>`: a copy of the group's cursor, which lua/lib/cursor-copies.lua describes.
   * - `types:cache`: see `CACHE_TYPES_FIELD`.
   */
  readers(kind: StreamKind, partition: number): string {
    return this.inPartition(`${kind}-readers`, partition);
  }

  /** Stream: the cache's annotations, each under the id of its event. Stored as `notes`. */
  annotations(partition: number): string {
    return this.inPartition('notes', partition);
  }

  /**
   * List: the READY guild lists that the cache has not applied yet. Stored as `rosters`.
   * An item is "<id of the newest entry when the list arrived> <Unix milliseconds> <`ReadyGuildList` as JSON>".
   */
  guildLists(partition: number): string {
    return this.inPartition('rosters', partition);
  }

  /**
   * List, only during a reshard: the events of both sets of shards, in the order of their arrival. Stored as `trail`.
   * An item is "<o or n> <routing id> <digest> <Unix milliseconds>", or "round" where a round ends.
   */
  eventLog(partition: number): string {
    return this.inPartition('trail', partition);
  }

  /** List, only during a reshard: the new set's held events, as MessagePack. Stored as `shadow`. */
  heldEvents(partition: number): string {
    return this.inPartition('shadow', partition);
  }

  /**
   * Hash, only during a reshard:
   * - `vacant:<shard id>`: exists for each old shard that has no session.
   * - `rounds`: how many rounds have ended.
   * - `room`, `margin`: how many more bytes may be logged and held, and the room below which a round fails.
   * - `duplicate:<digest>`, `awaited`: the duplicates that the new set has yet to bring, by digest and in total.
   * - `unaligned`: the number of guilds whose duplicates could only be guessed.
   */
  overlap(partition: number): string {
    return this.inPartition('overlap', partition);
  }

  /** Channel: announces new entries. */
  appendedChannel(kind: StreamKind, partition: number): string {
    return this.named(`appended:${kind}:${partition}`);
  }

  /** Channel: announces that the cache cursor has moved. */
  cursorChannel(partition: number): string {
    return this.named(`applied:${partition}`);
  }
}
