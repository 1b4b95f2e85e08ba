import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { type Clock, realClock } from './clock.ts';
import type { BucketName, BucketSize } from './rest/bucket-table.ts';

/**
 * All settings of a simulator. Each limit defaults to Discord's value, where Discord has one. `Infinity` removes a
 * limit.
 */
export interface Settings {
  seed: number;
  clock: Clock;
  /** The address or name to listen on. It is also in the URLs that the simulator gives out. */
  host: string;
  /** 0 picks a free port. */
  port: number;

  guilds: number;
  /** The number of people in each guild, not counting bots. */
  membersPerGuild: number;
  /** The member counts of the first guilds. They override `membersPerGuild`. */
  guildSizes: readonly number[];
  /** The number of text channels. Each guild also has a category and a voice channel. */
  channelsPerGuild: number;
  /** The number of roles, not counting @everyone and the bot's role. */
  rolesPerGuild: number;
  /** The number of bots besides the main one. They have their own REST limits and cannot use the gateway. */
  extraBots: number;
  /** How many messages, interactions and nonces are stored. The oldest are dropped first. */
  messagesKept: number;
  /** How many REST requests and received gateway payloads are recorded. */
  requestsKept: number;

  /** The shard count that `/gateway/bot` recommends. 0 means one shard per 1,000 guilds. */
  shards: number;
  /** Shard counts must be a multiple of this, as for very large bots. The recommended count is rounded up to one. */
  shardMultiple: number;
  guildsPerShard: number;
  maxConcurrency: number;
  identifyWindowMs: number;
  identifyBudget: number;
  /** How much of the identify budget is already used when the simulator starts. */
  identifiesSpent: number;
  identifyBudgetWindowMs: number;
  /** The privileged intent bits that are switched on in the developer portal. */
  privilegedIntents: number;
  heartbeatIntervalMs: number;
  /** A connection is closed with 4009 after this many intervals without a heartbeat. */
  heartbeatGrace: number;
  /** How long a session without a socket can be resumed. */
  resumeWindowMs: number;
  /** How many events one session keeps for a replay. */
  replayEvents: number;
  /** A session keeps only this many for each of its guilds, but at least 100. Giving `replayEvents` lifts this limit. */
  replayEventsPerGuild: number;
  /** The memory for replays. All sessions share it evenly. */
  replayBytes: number;
  /** A socket with more unsent bytes than this is dropped. */
  socketBufferBytes: number;
  sendLimit: number;
  sendWindowMs: number;
  maxPayloadBytes: number;
  presenceLimit: number;
  presenceWindowMs: number;
  /** The minimum time between two requests for all members of one guild. */
  memberRequestWindowMs: number;
  /** The order of the keys in a gateway payload. Discord does not guarantee any order. */
  keyOrder: 'discord' | 'data-first' | 'shuffled';
  /** Splits each zlib-stream payload into several WebSocket messages at random points, even inside the zlib suffix. */
  splitFrames: boolean;
  compressionLevel: number;

  /** The round-trip time of a REST request. */
  latencyMs: number;
  /** The maximum random time that is added to a round trip, half in each direction. */
  jitterMs: number;
  globalLimit: number;
  globalWindowMs: number;
  buckets: Partial<Record<BucketName, BucketSize>>;
  /** The size of every bucket that `buckets` does not name. */
  everyBucket: BucketSize | undefined;
  /**
   * A request that is sent within this time after a warning, such as a 429, is not a violation. The client may have
   * started the request before it read the warning.
   */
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
  /** While this is set, no interaction arrives over the gateway. The simulator never calls the address. */
  interactionsEndpointUrl: string | undefined;
}

export type SimulatorOptions = Partial<Settings>;

const MIB = 2 ** 20;

const DEFAULTS: Settings = {
  seed: 1,
  clock: realClock,
  host: '127.0.0.1',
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
  privilegedIntents: Intent.GuildMembers | Intent.GuildPresences | Intent.MessageContent,
  heartbeatIntervalMs: 41_250,
  heartbeatGrace: 1.5,
  resumeWindowMs: 180_000,
  // Discord's staff gave these in 2016: https://github.com/discord/discord-api-docs/issues/24
  replayEvents: 3500,
  replayEventsPerGuild: 75,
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
  interactionsEndpointUrl: undefined,
};

/** Validates the options of `startSimulator` and fills in the defaults. */
export function settingsFrom(options: SimulatorOptions): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(DEFAULTS, name)) {
      throw new TypeError(`The simulator has no option "${name}". It has: ${Object.keys(DEFAULTS).join(', ')}.`);
    }
    const numeric = typeof DEFAULTS[name as keyof Settings] === 'number';
    const min = name === 'seed' ? -Infinity : 0;
    if (numeric && !(typeof value === 'number' && value >= min)) {
      throw new RangeError(`The simulator option "${name}" must be a number, 0 or more, but is ${String(value)}.`);
    }
  }
  const lifted = options.replayEvents === undefined ? {} : { replayEventsPerGuild: Infinity };
  return { ...DEFAULTS, ...lifted, ...Object.fromEntries(given) };
}
