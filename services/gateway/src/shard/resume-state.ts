// These types are stored in Redis as JSON, which gateways of other versions also read. Do not rename their fields.

/** A Discord session: https://discord.com/developers/docs/events/gateway#resuming */
export interface Session {
  readonly id: string;
  /** Empty if READY had no valid `resume_gateway_url`. */
  readonly resumeUrl: string;
  /** The intents of the session's Identify. A resume cannot change them. */
  readonly intents: number;
  /** Unix milliseconds. */
  readonly startedAt: number;
  /** An event's position is this number plus the event's sequence number. */
  readonly base: number;
}

/** What a shard's next holder needs to resume its session. It is stored in each partition, together with the events. */
export interface ResumeState {
  /** Rises with each change. If partitions disagree, the state with the highest revision is used. */
  readonly revision: number;
  readonly session?: Session | undefined;
  readonly guilds: number;
  /** Guilds that READY listed and that have not arrived yet. */
  readonly guildsLoading: number;
  /** The position of the last event that changed `guilds` or `guildsLoading`. Replayed events are not counted again. */
  readonly countedTo: number;
  /** A hash of the presence that was last sent in this session. */
  readonly presence?: string | undefined;
  /** Set when the shard was told to start a new session and has not done so yet. */
  readonly wantsIdentify?: boolean | undefined;
  /** For each partition, the last position that Redis confirmed. A holder saves this after Redis has lost writes. */
  readonly acknowledged?: Readonly<Record<number, number>> | undefined;
  /** Saved with `acknowledged`: for each partition, the position that was sent. Handlers may have seen those events. */
  readonly sent?: Readonly<Record<number, number>> | undefined;
  /** Saved with `acknowledged`: the position of the last event from Discord. */
  readonly received?: number | undefined;
  /** Saved with `acknowledged`: the position that heartbeats have confirmed. */
  readonly confirmed?: number | undefined;
}

export const EMPTY_RESUME_STATE: ResumeState = { revision: 0, guilds: 0, guildsLoading: 0, countedTo: 0 };
