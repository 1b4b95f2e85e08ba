/** Why a connection ended, and what its shard does next. */
export interface Ending {
  /** A metric tag. */
  readonly reason: string;
  readonly next: 'resume' | 'identify' | 'fail';
  /** For the log, or after `fail` for the operator. */
  readonly detail?: string;
  readonly code?: number;
  /** The least pause before the next connection. */
  readonly pauseMs?: number;
}

export const CloseCode = {
  /** Ends the session, and shows the bot offline unless it has another. */
  endSession: 1000,
  keepSession: 4900,
  invalidShard: 4010,
  shardingRequired: 4011,
} as const;

const ADVICE: Readonly<Record<number, string>> = {
  4004: 'Discord refused DISCORD_TOKEN. Copy a new one from the Bot page of the Discord developer portal, and restart.',
  4010:
    'Discord refused the shard count: a very large bot needs a multiple of the number that Discord gave it. ' +
    'Change SHARD_COUNT and restart, or run `shardyard reshard <count>`.',
  4011: 'This shard would hold too many guilds. Raise SHARD_COUNT and restart, or run `shardyard reshard <count>`.',
  4012: 'Discord no longer offers version 10 of its gateway. Upgrade Shardyard.',
  4013: 'Discord does not know one of the intents. Correct DISCORD_INTENTS, and restart.',
  4014:
    'DISCORD_INTENTS holds a privileged intent (GUILD_MEMBERS, GUILD_PRESENCES or MESSAGE_CONTENT) that is not ' +
    'switched on. Switch it on in the Bot page of the Discord developer portal or remove it, and restart.',
};

const SESSION_GONE = [4003, 4007, 4009];
const SENT_TOO_FAST = 4008;
const SENT_TOO_FAST_PAUSE_MS = 5_000;

/** https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-close-event-codes */
export function endingOfClose(code: number): Ending {
  const reason = `close-${code}`;
  const advice = ADVICE[code];
  if (advice) return { reason, code, next: 'fail', detail: advice };
  if (SESSION_GONE.includes(code)) return { reason, code, next: 'identify' };
  return { reason, code, next: 'resume', pauseMs: code === SENT_TOO_FAST ? SENT_TOO_FAST_PAUSE_MS : 0 };
}

export function endingOfInvalidSession(isResumable: boolean, random: () => number): Ending {
  return { reason: 'invalid-session', next: isResumable ? 'resume' : 'identify', pauseMs: 1_000 + 4_000 * random() };
}

/** Whether another shard count could cure the refusal. The others hit every shard alike. */
export const isAboutShardCount = (code: number | undefined): boolean =>
  code === CloseCode.invalidShard || code === CloseCode.shardingRequired;
