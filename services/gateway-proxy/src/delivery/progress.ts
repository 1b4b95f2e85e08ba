// These types are stored in Redis as JSON. Do not rename their fields.
import type { StreamCursor } from '@shardyard/broker';
import type { StreamKind } from '@shardyard/protocol';
import type { BotShard } from '../bot-shard.ts';

/** Each shard of a bot has one progress record for its events, and one for its interactions. */
export interface RecordName {
  readonly shard: BotShard;
  readonly kind: StreamKind;
}

/** Says that a bot that has the event numbered `sequence` has everything in that partition up to the cursor. */
export type Checkpoint = readonly [sequence: number, partition: number, cursor: StreamCursor];

/** The settings from a bot's Identify that its session keeps. */
export interface SessionSettings {
  readonly intents: number;
  readonly largeThreshold: number;
  readonly library: string;
  /** When the bot identified, in Unix milliseconds. */
  readonly startedAt: number;
}

/** How far one shard of a bot has got in the streams of one kind. */
export interface Progress {
  readonly sessionId: string;
  readonly settings: SessionSettings;
  /** The lowest sequence number that a Resume may name. It is absent until the bot has loaded its guilds. */
  readonly resumableFrom?: number | undefined;
  /** By partition, what the bot has acknowledged. A new process starts here. */
  readonly cursors: Readonly<Record<number, StreamCursor>>;
  /** What has been sent beyond that. A Resume names a sequence number, and these turn it into cursors. */
  readonly checkpoints: readonly Checkpoint[];
}

/** The progress of an earlier session that had some or all of a shard's events. */
export interface Predecessor {
  readonly shard: BotShard;
  readonly progress: Progress;
}

/** The socket that may write a progress record. */
export interface Holder {
  readonly instanceId: string;
  /** New for each socket and session, so that a socket cannot write after its session has resumed on another one. */
  readonly writerId: string;
  readonly sessionId: string;
}

export interface StoredHolder extends Holder {
  /** When the holder last saved the record, in Unix milliseconds. It does so at least once in each tick. */
  readonly seenAt: number;
  /** Whether the bot closed the socket. */
  readonly isClosedByBot?: boolean;
  /** Whether a shard of another shard count has taken over. */
  readonly isReplaced?: boolean;
}

/** Returns the cursors of a bot that has every event up to the sequence number. */
export function cursorsAt(
  { cursors, checkpoints }: Pick<Progress, 'cursors' | 'checkpoints'>,
  lastSequence: number,
): Record<number, StreamCursor> {
  const result = { ...cursors };
  for (const [sequence, partition, cursor] of checkpoints) if (sequence <= lastSequence) result[partition] = cursor;
  return result;
}
