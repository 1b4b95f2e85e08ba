import { type Clock, realClock } from './clock.ts';
import type { BucketName, BucketSize } from './rest/bucket-table.ts';

/** Every limit defaults to Discord's value, where Discord has one. `Infinity` lifts a limit. */
export interface Settings {
  seed: number;
  clock: Clock;
  /** On 127.0.0.1. 0 takes a free port. */
  port: number;

  guilds: number;
  /** People in each guild. The bot comes on top. */
  membersPerGuild: number;
  /** Member counts of the first guilds, in place of `membersPerGuild`. */
  guildSizes: readonly number[];
  /** Text channels. Each guild also has a category and a voice channel. */
  channelsPerGuild: number;
  /** Besides @everyone and the bot's role. */
  rolesPerGuild: number;
  /** Bots besides the main one. They have REST limits of their own and no gateway. */
  extraBots: number;
  /** The oldest stored messages, interactions and nonces are forgotten beyond this count. */
  messagesKept: number;
  requestsKept: number;

  /** What `/gateway/bot` advises. 0 means one shard per 1,000 guilds. */
  shards: number;
  /** Shard counts must be a multiple of this, as for very large bots. */
  shardMultiple: number;
  guildsPerShard: number;
  maxConcurrency: number;
  identifyWindowMs: number;
  identifyBudget: number;
  /** How much of the budget is spent already at the start. */
  identifiesSpent: number;
  identifyBudgetWindowMs: number;
  /** The privileged intent bits that are switched on in the developer portal. */
  privilegedIntents: number;
  heartbeatIntervalMs: number;
  /** A connection is closed with 4009 after this many intervals without a heartbeat. */
  heartbeatGrace: number;
  /** How long a session without a socket can be resumed. */
  resumeWindowMs: number;
  /** Dispatches that one session can replay. */
  replayEvents: number;
  /** Replay memory, shared evenly by all sessions. */
  replayBytes: number;
  /** A socket with more unsent bytes than this is cut. */
  socketBufferBytes: number;
  sendLimit: number;
  sendWindowMs: number;
  maxPayloadBytes: number;
  presenceLimit: number;
  presenceWindowMs: number;
  /** The least time between two requests for all members of one guild. */
  memberRequestWindowMs: number;
  /** The order of a frame's keys. Discord promises none. */
  keyOrder: 'discord' | 'data-first' | 'shuffled';
  /** Sends each zlib-stream payload as several messages, cut anywhere, even inside the suffix. */
  splitFrames: boolean;
  compressionLevel: number;

  /** The round trip of a REST call. */
  latencyMs: number;
  /** Up to this much is added at random, half on each way. */
  jitterMs: number;
  globalLimit: number;
  globalWindowMs: number;
  buckets: Partial<Record<BucketName, BucketSize>>;
  /** The size of every bucket that `buckets` does not name. */
  everyBucket: BucketSize | undefined;
  /** A request sent this soon after a warning, such as a 429, may have been on its way, and is not blamed. */
  inFlightGraceMs: number;
  invalidRequestLimit: number;
  invalidRequestWindowMs: number;
  banMs: number;
  maxFileBytes: number;
  maxRequestBytes: number;
  nonceWindowMs: number;
  interactionDeadlineMs: number;
  interactionTokenMs: number;
  dailyCommandCreates: number;
}

export type SimulatorOptions = Partial<Settings>;

const MIB = 2 ** 20;

const DEFAULTS: Settings = {
  seed: 1,
  clock: realClock,
  port: 0,
  guilds: 3,
  membersPerGuild: 10,
  guildSizes: [],
  channelsPerGuild: 3,
  rolesPerGuild: 3,
  extraBots: 0,
  messagesKept: 20_000,
  requestsKept: 10_000,
  shards: 0,
  shardMultiple: 1,
  guildsPerShard: 2500,
  maxConcurrency: 1,
  identifyWindowMs: 5000,
  identifyBudget: 1000,
  identifiesSpent: 0,
  identifyBudgetWindowMs: 86_400_000,
  privilegedIntents: (1 << 1) | (1 << 8) | (1 << 15),
  heartbeatIntervalMs: 41_250,
  heartbeatGrace: 1.5,
  resumeWindowMs: 180_000,
  replayEvents: 100_000,
  replayBytes: 128 * MIB,
  socketBufferBytes: 512 * MIB,
  sendLimit: 120,
  sendWindowMs: 60_000,
  maxPayloadBytes: 4096,
  presenceLimit: 5,
  presenceWindowMs: 20_000,
  memberRequestWindowMs: 30_000,
  keyOrder: 'discord',
  splitFrames: false,
  compressionLevel: 1,
  latencyMs: 0,
  jitterMs: 0,
  globalLimit: 50,
  globalWindowMs: 1000,
  buckets: {},
  everyBucket: undefined,
  inFlightGraceMs: 250,
  invalidRequestLimit: 10_000,
  invalidRequestWindowMs: 600_000,
  banMs: 3_600_000,
  maxFileBytes: 20 * MIB,
  maxRequestBytes: 25 * MIB,
  nonceWindowMs: 180_000,
  interactionDeadlineMs: 3000,
  interactionTokenMs: 900_000,
  dailyCommandCreates: 200,
};

export function settingsFrom(options: SimulatorOptions): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(DEFAULTS, name)) {
      throw new TypeError(`The simulator has no option "${name}". It has: ${Object.keys(DEFAULTS).join(', ')}.`);
    }
    const numeric = typeof DEFAULTS[name as keyof Settings] === 'number';
    const least = name === 'seed' ? -Infinity : 0;
    if (numeric && !(typeof value === 'number' && value >= least)) {
      throw new RangeError(`The simulator option "${name}" must be a number, 0 or more, but is ${String(value)}.`);
    }
  }
  return { ...DEFAULTS, ...Object.fromEntries(given) };
}
