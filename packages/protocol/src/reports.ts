import type { ServiceName } from './instance.ts';
import type { ShardReport } from './shards.ts';

/**
 * The reports that an instance can give in answer to the `status` call, by name. `shardyard status --json` prints them,
 * and instances of other releases read them. So fields may be added, but never renamed or removed.
 */
export interface Reports {
  readonly rest: RestReport;
  readonly identify: IdentifyReport;
  readonly gateway: GatewayReport;
  readonly cache: CacheReport;
  readonly handler: HandlerReport;
  readonly gatewayProxy: GatewayProxyReport;
  /** From every service that sends metrics to InfluxDB. */
  readonly influx: InfluxReport;
}

export interface RestReport {
  /**
   * Responses that count toward Discord's invalid-request ban. `used` covers the last 10 minutes and all replicas.
   * `shedding` is true while `used` is so high that the proxy refuses some requests, to avoid the ban.
   */
  readonly invalid: { readonly used: number; readonly limit: number; readonly shedding: boolean };
  readonly bannedForMs: number;
  /** The routes that Cloudflare blocks, such as `GET /invites/:code`. Version 0.1.0 does not report them. */
  readonly blockedRoutes?: readonly string[];
  readonly replicas: number;
  /**
   * How the rate limits are shared: `local` without Redis, `alone` as the only replica, `shared` with other replicas,
   * and `cautious` while Redis is unreachable and each replica uses only its own part.
   */
  readonly sharing: 'local' | 'alone' | 'shared' | 'cautious';
  readonly queued: number;
  readonly inFlight: number;
  readonly buckets: number;
  /** The ids of the configured bots whose tokens Discord refuses. */
  readonly deadTokens: readonly string[];
  /** The proxy's own errors since it started, by kind. */
  readonly refused: Readonly<Record<string, number>>;
}

/** https://discord.com/developers/docs/events/gateway#session-start-limit-object */
export interface IdentifyBudget {
  readonly concurrency: number;
  readonly remaining: number;
  readonly total: number;
  readonly resetAfterMs: number;
}

/** The budget's fields are absent until Discord has reported the budget, and when IDENTIFY_CONCURRENCY is 0. */
export interface IdentifyReport extends Partial<IdentifyBudget> {
  /** Shards that wait for a permit at this instance. */
  readonly waiting: number;
}

export interface GatewayReport {
  readonly shardCount: number;
  readonly reshard?: { readonly to: number; readonly stage: string; readonly reason: string };
  /** Gateways can reshard together only if this is the same in all of them. The first release does not report it. */
  readonly reshardVersion?: number;
  /** The instance's SHARD_IDS. */
  readonly allowedIds?: readonly number[];
  readonly bufferedBytes: number;
  readonly shards: readonly ShardReport[];
}

export interface CacheReport {
  readonly partitions: readonly number[];
  /** Events that this instance has applied since it started. */
  readonly applied: number;
  /** Events that it skipped because it could not apply them. */
  readonly setAside: number;
  /** Shards whose guilds must load again. Only the instance that leads rebuilds counts them. */
  readonly shardsToRebuild: number;
  /** Sentences for the operator. Empty when healthy. */
  readonly problems: readonly string[];
}

export interface HandlerReport {
  readonly group: string;
  readonly partitions: readonly number[];
  readonly modules: readonly string[];
  /** Events whose handlers have started and not ended. */
  readonly running: number;
  /** How many of the running events are inside `waitFor`. */
  readonly waiting: number;
  /** Events that have been read and not started. */
  readonly queued: number;
  readonly handled: number;
  readonly failed: number;
  /** Counted for the whole group, not for this instance. */
  readonly deadLetters: number;
  readonly commandSync: 'pending' | 'synced' | 'failed';
  /** Sentences for the operator. Empty when healthy. */
  readonly problems: readonly string[];
}

export interface GatewayProxyReport {
  /** One for each socket that has identified or resumed. */
  readonly bots: readonly BotReport[];
}

/** One shard of a bot that is connected to the gateway proxy. The shard's id and count are the bot's own choice. */
export interface BotReport {
  readonly shard: number;
  readonly shardCount: number;
  /** The name that the bot's library gave in its Identify. */
  readonly library: string;
  /**
   * `loading` while its guilds are sent, `settling` until its library is ready, and `live` while it gets events.
   * `parked` means that a newer process has taken the shard, and that this one can be stopped.
   */
  readonly stage: 'loading' | 'settling' | 'live' | 'parked';
  readonly guilds: number;
  /** How long its latest events had waited in the broker. */
  readonly lagMs: number;
  /** Events that it has been sent and has not acknowledged. */
  readonly unacknowledged: number;
}

export interface InfluxReport {
  /** Why the latest write failed, if it did. */
  readonly problem: string | undefined;
  readonly waitingPoints: number;
  /** Points in batches that InfluxDB rejected, in whole or in part. */
  readonly refusedPoints: number;
  /**
   * How often the metrics were not exported, because too many points were waiting. The next export includes what the
   * counters have counted in the meantime. The values of gauges are lost.
   */
  readonly skippedExports: number;
}

/** What an instance answers to the `status` call. */
export interface InstanceStatus {
  readonly url: string;
  readonly pid: number;
  readonly uptimeMs: number;
  /** Empty when the instance is ready. */
  readonly waitingFor: readonly string[];
  /** The services that its settings switch on. An instance of an earlier release does not send this. */
  readonly enabledServices?: readonly ServiceName[];
  readonly reports: Partial<Reports>;
}
