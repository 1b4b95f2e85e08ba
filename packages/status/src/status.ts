import type { Backlog, Loss } from '@shardyard/broker';
import type { GatewayReport, ShardReport } from '@shardyard/gateway-client';
import type { InstanceStatus } from '@shardyard/service';

/** An instance that did not answer has an `error` in place of the rest. */
export interface InstanceRow extends Partial<InstanceStatus> {
  readonly id: string;
  readonly service: string;
  readonly error?: string;
}

export interface ShardRow extends Partial<Omit<ShardReport, 'stage'>> {
  readonly id: number;
  readonly stage: ShardReport['stage'] | 'unheld';
  readonly instance?: string;
}

/** The part of each report that is read without knowing the service. */
export interface CommonReport {
  readonly problems?: readonly string[];
}

export interface IdentifyBudget {
  readonly remaining: number;
  readonly total: number;
  readonly resetAfterMs: number;
}

/** All replicas of `rest` together. */
export interface RestSummary {
  readonly invalid: { readonly used: number; readonly limit: number; readonly shedding: boolean };
  readonly bannedForMs: number;
  readonly queued: number;
  /** The ids of bots whose token Discord refuses. */
  readonly deadTokens: readonly string[];
}

export interface Facts {
  /** Unix milliseconds. */
  readonly at: number;
  readonly instances: readonly InstanceRow[];
  /** Every shard of the live set, held or not. */
  readonly shards: readonly ShardRow[];
  readonly reshard: GatewayReport['reshard'];
  readonly backlog: Backlog;
  readonly identifyBudget: IdentifyBudget | undefined;
  readonly rest: RestSummary | undefined;
  /** By handler group. */
  readonly deadLetters: Readonly<Record<string, number>>;
  readonly losses: readonly Loss[];
}

export interface Status extends Facts {
  readonly healthy: boolean;
  /** A sentence each. Empty when healthy. */
  readonly problems: readonly string[];
  /** What needs attention but does not keep the bot from working. */
  readonly warnings: readonly string[];
}
