export type ShardStage =
  /** Reading where the last holder left off. */
  | 'claiming'
  /** Waiting for the identify queue. */
  | 'queued'
  | 'connecting'
  | 'identifying'
  | 'resuming'
  | 'ready'
  /** Pausing between attempts to connect. */
  | 'backing-off'
  /** Closed until Redis takes events again. */
  | 'waiting-for-redis'
  /** Refused by Discord. See `problem`. */
  | 'failed';

export interface ShardReport {
  readonly id: number;
  readonly count: number;
  readonly generation: number;
  /** True for the new shards of a reshard, until they take over. */
  readonly standby: boolean;
  readonly stage: ShardStage;
  /** What the operator must change, or what it is waiting for. */
  readonly problem?: string;
  /** The close code that made it fail. */
  readonly refusedWith?: number;
  readonly sequence: number;
  readonly guilds: number;
  /** Guilds that READY listed and that have yet to arrive. */
  readonly guildsLoading: number;
  readonly latencyMs: number | null;
  readonly meanLatencyMs: number | null;
  /** How many commands it could send right now. */
  readonly sendBudget: number;
  readonly queuedCommands: number;
  /** Bytes of JSON for each byte received. */
  readonly compressionRatio: number;
  readonly reconnects: number;
}

/** A gateway's part of `status`, under the name `gateway`. */
export interface GatewayReport {
  readonly shardCount: number;
  readonly reshard?: { readonly to: number; readonly stage: string; readonly reason: string };
  /** Its SHARD_IDS. */
  readonly allowedIds?: readonly number[];
  readonly bufferedBytes: number;
  readonly shards: readonly ShardReport[];
}

export interface GatewayPayload {
  readonly op: number;
  readonly d: unknown;
}

export type ShardCommand =
  | { readonly kind: 'send'; readonly payload: GatewayPayload }
  | { readonly kind: 'reconnect' }
  | { readonly kind: 'identify'; readonly unlessSince?: number }
  /** Answers with a nonce for `chunks`. */
  | { readonly kind: 'members'; readonly request: object }
  | { readonly kind: 'chunks'; readonly nonce: string };

export interface ShardCall {
  readonly resource: string;
  readonly timeoutMs: number;
  readonly command: ShardCommand;
}

/** `moved` means that the command has had no effect, and belongs with the shard's next holder. */
export type ShardReply = { readonly moved: true } | { readonly moved?: undefined; readonly value?: unknown };

export interface ChunkPage {
  /** Each is the JSON of a GUILD_MEMBERS_CHUNK. */
  readonly chunks: readonly string[];
  readonly isLast: boolean;
  /** Set in place of chunks when Discord answered RATE_LIMITED. */
  readonly retryAfterMs?: number;
}

export const GatewayCall = {
  shard: 'gateway.shard',
  report: 'gateway.report',
  reshard: 'gateway.reshard',
  catchUp: 'gateway.catch-up',
} as const;

/** Discord closes a connection that sends more in one payload. */
const MAX_PAYLOAD_BYTES = 4096;

export class GatewayError extends Error {
  override readonly name = 'GatewayError';
}

export function serializePayload(payload: GatewayPayload): string {
  const text = JSON.stringify(payload);
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_PAYLOAD_BYTES) return text;
  throw new GatewayError(`The payload has ${bytes} bytes, and Discord allows ${MAX_PAYLOAD_BYTES}. Send it in parts.`);
}
