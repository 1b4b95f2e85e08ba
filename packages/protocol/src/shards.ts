// What gateways and their clients tell each other about shards.

/** All the shards of one shard count. During a reshard two sets exist. */
export interface ShardSet {
  /** Identifies the set. It is the Unix milliseconds at which the set was planned, so it is higher for a later set. */
  readonly generation: number;
  readonly count: number;
}

export type ShardStage =
  /** Reading the resume state that the previous holder saved. */
  | 'claiming'
  /** Waiting for the identify queue. */
  | 'queued'
  | 'connecting'
  | 'identifying'
  | 'resuming'
  | 'ready'
  /** Pausing between attempts to connect. */
  | 'backing-off'
  /** Reading no events until Redis accepts them again. */
  | 'waiting-for-redis'
  /** Refused by Discord. See `problem`. */
  | 'failed'
  /** Offline, because an operator or a module asked for that. */
  | 'stopped';

export interface ShardReport {
  readonly id: number;
  readonly count: number;
  readonly generation: number;
  /** True for the new shards of a reshard, until they replace the old ones. */
  readonly standby: boolean;
  readonly stage: ShardStage;
  /** What the operator must change, or what the shard is waiting for. */
  readonly problem?: string;
  /** The close code with which Discord refused the shard. */
  readonly refusedWith?: number;
  readonly sequence: number;
  readonly guilds: number;
  /** Guilds that READY listed and that have not arrived yet. */
  readonly guildsLoading: number;
  readonly latencyMs: number | null;
  readonly meanLatencyMs: number | null;
  /** How many commands it could send right now. */
  readonly sendBudget: number;
  readonly queuedCommands: number;
  /** Bytes of JSON for each byte received. */
  readonly compressionRatio: number;
  readonly reconnects: number;
  // A gateway of an earlier release does not send the fields below.
  /** When its session began, in Unix milliseconds. A resume does not change it. */
  readonly sessionStartedAt?: number;
  /** The sequence number at which its latest resume at this gateway ended. Later events were not replayed. */
  readonly resumedAtSequence?: number;
  /** The rate in the busiest five seconds of the last minute. Guilds that load and replayed events do not count. */
  readonly eventsPerSecond?: number;
  /** For each type of event that the shard has had at this gateway, how long ago the last one came. */
  readonly msSinceEvent?: Readonly<Record<string, number>>;
  /** The types of event that came steadily, and then stopped. */
  readonly stoppedEvents?: readonly string[];
}

export interface GatewayPayload {
  readonly op: number;
  readonly d: unknown;
}

export type ShardCommand =
  | { readonly kind: 'send'; readonly payload: GatewayPayload }
  | { readonly kind: 'reconnect' }
  /**
   * Closes the connection, and resumes at `unpause` or after `limitMs`. The reply's value is the last sequence number
   * that the shard has received.
   */
  | { readonly kind: 'pause'; readonly limitMs: number }
  | { readonly kind: 'unpause' }
  /** Starts a new session, unless the current one began after `unlessSince`, in Unix milliseconds. */
  | { readonly kind: 'identify'; readonly unlessSince?: number }
  /** Requests guild members. The reply's value is a nonce, to pass to `chunks`. */
  | { readonly kind: 'members'; readonly request: object }
  /** The reply's value is the next `ChunkPage` of that request. */
  | { readonly kind: 'chunks'; readonly nonce: string };

export interface ShardCall {
  /** The name of the shard's lease: `<generation>/<shard id>`. */
  readonly resource: string;
  readonly timeoutMs: number;
  readonly command: ShardCommand;
}

/** `moved` means that this gateway does not hold the shard. The command had no effect, so send it to the new holder. */
export type ShardReply = { readonly moved: true } | { readonly moved?: undefined; readonly value?: unknown };

export interface ChunkPage {
  /** Each is the JSON of a GUILD_MEMBERS_CHUNK. */
  readonly chunks: readonly string[];
  readonly isLast: boolean;
  /** Set in place of chunks when Discord answered RATE_LIMITED. */
  readonly retryAfterMs?: number;
}
