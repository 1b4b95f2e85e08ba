/** Why a connection ended, and what its shard does next. */
export interface CloseReason {
  /** A short name, which is also the `reason` tag of the metric `gatewayReconnects`. */
  readonly reason: string;
  readonly next: 'resume' | 'identify' | 'fail';
  /** Text for the log. If `next` is `fail`, it tells the operator what to change. */
  readonly detail?: string;
  /** The WebSocket close code. */
  readonly code?: number;
  /** The minimum pause before the next connection. */
  readonly pauseMs?: number;
}

export const CloseCode = {
  /** Ends the session. The bot then appears offline, unless it has another session. */
  endSession: 1000,
  /** Any code other than 1000 and 1001 leaves the session open for a resume. */
  keepSession: 4900,
  invalidShard: 4010,
  shardingRequired: 4011,
} as const;

/** The codes after which connecting again cannot help, and what the operator must do. */
const FATAL_CLOSE_ADVICE: Readonly<Record<number, string>> = {
  4004: 'Discord refused DISCORD_TOKEN. Copy a new one from the Bot page of the Discord developer portal, and restart.',
  4010:
    'Discord refused the shard count: a very large bot needs a multiple of the number that Discord gave it. ' +
    'Without SHARD_COUNT, and with AUTO_RESHARD on, a reshard to the count that Discord recommends begins by itself. ' +
    'Otherwise change SHARD_COUNT and restart, or run `shardyard reshard <count>`.',
  4011: 'This shard would hold too many guilds. Raise SHARD_COUNT and restart, or run `shardyard reshard <count>`.',
  4012: 'Discord no longer offers version 10 of its gateway. Upgrade Shardyard.',
  4013: 'Discord does not know one of the intents. Correct DISCORD_INTENTS, and restart.',
  4014:
    'DISCORD_INTENTS holds a privileged intent (GUILD_MEMBERS, GUILD_PRESENCES or MESSAGE_CONTENT) that is not ' +
    'switched on. Switch it on in the Bot page of the Discord developer portal or remove it, and restart.',
};

/** Not authenticated, invalid sequence number, and session timed out. */
const SESSION_ENDED_CODES = [4003, 4007, 4009];
const SENT_TOO_FAST = 4008;
/** The send limit is for one connection, and Discord keeps only seconds of a busy shard's events. So this is short. */
const SENT_TOO_FAST_PAUSE_MS = 1_000;

/** https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes */
export function reasonForCloseCode(code: number): CloseReason {
  const reason = `close-${code}`;
  const advice = FATAL_CLOSE_ADVICE[code];
  if (advice) return { reason, code, next: 'fail', detail: advice };
  if (SESSION_ENDED_CODES.includes(code)) return { reason, code, next: 'identify' };
  return { reason, code, next: 'resume', pauseMs: code === SENT_TOO_FAST ? SENT_TOO_FAST_PAUSE_MS : 0 };
}

/**
 * After Invalid Session, the shard waits a random 1 to 5 s before it identifies. A resume cannot wait that long:
 * https://discord.com/developers/docs/events/gateway-events#invalid-session
 */
export function reasonForInvalidSession(isResumable: boolean, random: () => number): CloseReason {
  const reason = 'invalid-session';
  return isResumable ? { reason, next: 'resume' } : { reason, next: 'identify', pauseMs: 1_000 + 4_000 * random() };
}

/** Discord has answered the WebSocket upgrade with an HTTP error, which may say how long to wait. */
export function reasonForRefusedUpgrade(status: number | undefined, waitMs: number | undefined): CloseReason {
  const wait = waitMs ? `, and asked the shard to wait ${Math.ceil(waitMs / 1000)} s` : '';
  const detail = `Discord answered the connection with status ${status}${wait}.`;
  return { reason: 'refused', next: 'resume', detail, pauseMs: waitMs };
}

/** Whether a different shard count could fix a fatal close. The other fatal codes apply to every shard. */
export const isAboutShardCount = (code: number | undefined): boolean =>
  code === CloseCode.invalidShard || code === CloseCode.shardingRequired;
