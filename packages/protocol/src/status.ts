import type { ServiceName } from './instance.ts';
import type { BotReport, GatewayReport, IdentifyBudget, InstanceStatus, RestReport } from './reports.ts';
import type { ShardReport } from './shards.ts';

/** What `shardyard status --json` prints. Programs read it, so fields may be added, but never renamed or removed. */
export interface Status extends SystemState {
  readonly healthy: boolean;
  /** One sentence for each problem. Empty when healthy. */
  readonly problems: readonly string[];
  /** Things that need attention but do not keep the bot from working. */
  readonly warnings: readonly string[];
}

/** What was read from Redis and from every instance, before it is judged healthy or not. */
export interface SystemState {
  /** When it was read, in Unix milliseconds. */
  readonly at: number;
  /** The services that are switched on. Each of them needs an instance. */
  readonly enabledServices: readonly ServiceName[];
  readonly instances: readonly InstanceRow[];
  /** Every shard of the current generation, whether or not a gateway holds it. */
  readonly shards: readonly ShardRow[];
  readonly reshard: GatewayReport['reshard'];
  /** The shards of bots that are connected to the gateway proxy. */
  readonly bots: readonly BotRow[];
  readonly backlog: Backlog;
  readonly identifyBudget: Omit<IdentifyBudget, 'concurrency'> | undefined;
  readonly rest: RestSummary | undefined;
  /** By handler group. */
  readonly deadLetters: Readonly<Record<string, number>>;
  readonly losses: readonly Loss[];
  /** Why Redis refuses writes. It is empty if Redis accepts them. */
  readonly writeRefusals: readonly WriteRefusal[];
}

export interface WriteRefusal {
  /** The first word of Redis's reply, such as `MISCONF`. */
  readonly code: string;
  /** Sentences for the operator, with the cause and the fix. */
  readonly text: string;
}

/** An instance that did not answer has an `error` in place of its status. */
export interface InstanceRow extends Partial<InstanceStatus> {
  readonly id: string;
  readonly service: string;
  readonly error?: string;
}

export interface ShardRow extends Partial<Omit<ShardReport, 'stage'>> {
  readonly id: number;
  readonly stage: ShardReport['stage'] | 'unheld';
  /** The gateway that holds the shard. */
  readonly instance?: string;
}

export interface BotRow extends BotReport {
  /** The gateway proxy that the shard is connected to. */
  readonly instance: string;
}

/** The figures of all replicas of `rest` together. */
export type RestSummary = Pick<RestReport, 'invalid' | 'bannedForMs' | 'queued' | 'deadTokens'>;

/** Each partition has one stream of each kind. */
export type StreamKind = 'events' | 'interactions';

export interface Backlog {
  /** Entries that are in the streams now. */
  readonly stored: number;
  /** Entries that have ever been appended to them. */
  readonly appended: number;
  readonly groups: readonly GroupBacklog[];
}

/** The consumer group that keeps entries for the gateway proxy's bots. No HANDLER_GROUP can have a colon. */
export const BOTS_GROUP = 'gateway-proxy:bots';

/** How far one consumer group is behind, in all streams of one kind. */
export interface GroupBacklog {
  readonly group: string;
  readonly kind: StreamKind;
  /** Entries that it has not read. */
  readonly lag: number;
  /** Entries that it has read and not acknowledged. */
  readonly pending: number;
  /** How long its oldest unread entry has waited. */
  readonly oldestMs: number;
}

/** The total of one kind of thing that was dropped or lost. */
export interface Loss {
  /** A fixed name in kebab-case, such as `broker-overflow`. */
  readonly kind: string;
  readonly count: number;
  /** When the latest one happened, in Unix milliseconds. */
  readonly lastAt: number;
  readonly lastReason: string;
}
