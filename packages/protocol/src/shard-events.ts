// What gateways tell handlers about the life of a shard. It is stored as JSON, so fields must keep their names.

export interface ShardChange {
  readonly shard: number;
  readonly shardCount: number;
  /** When it happened, in Unix milliseconds. */
  readonly at: number;
}

/** The data of each shard event, by name. */
export interface ShardEvents {
  /** The shard receives events. After a new session, its guilds are still loading. */
  SHARD_READY: ShardChange & {
    /** True if it continues its session, so that no event was missed. */
    readonly resumed: boolean;
  };
  /** A shard that was ready has lost or closed its connection. */
  SHARD_DISCONNECTED: ShardChange & {
    /** A short name, such as `close-4000`, `requested`, `handover` or `stopped`. */
    readonly reason: string;
    /** The close code, if Discord closed the connection. */
    readonly code?: number | undefined;
  };
  /** Discord has refused the shard, and it stays disconnected until the cause is fixed. */
  SHARD_FAILED: ShardChange & {
    readonly code: number | undefined;
    /** What the operator must change. */
    readonly problem: string;
  };
}

/**
 * The name of the stream of shard events, and of the channel that announces them. An entry has the fields `t` and `d`.
 * The braces put the stream and the hash of its writers in one Cluster slot.
 */
export const SHARD_EVENTS_STREAM = '{shard-events}';
