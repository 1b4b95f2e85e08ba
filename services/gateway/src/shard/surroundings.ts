import type { Appender, BrokerDeps } from '@shardyard/broker';
import type { Presence } from '@shardyard/clients/gateway';
import type { ShardSet } from '@shardyard/protocol';
import type { ChunkAllowance } from '../commands/member-collector.ts';
import type { EventTypes } from '../frames/event-types.ts';
import type { Backpressure } from './backpressure.ts';
import type { ConnectionSettings } from './connection.ts';
import type { Ending } from './endings.ts';
import type { PermitSource } from './permits.ts';

/**
 * `standby`: its set waits to take over. `arriving`: it is taking over. `leaving`: another set waits to replace it.
 * `retired`: its set is gone.
 */
export type ShardRole = 'live' | 'standby' | 'arriving' | 'leaving' | 'retired';

/** What all the shards of one instance share. */
export interface ShardSurroundings {
  readonly link: BrokerDeps;
  readonly settings: ConnectionSettings;
  readonly appender: Appender;
  readonly backpressure: Backpressure;
  readonly eventTypes: EventTypes;
  readonly permits: PermitSource;
  readonly chunkAllowance: ChunkAllowance;
  gatewayUrl(signal: AbortSignal): Promise<string>;
  presenceOf(shardId: number): Presence;
  roleOf(set: ShardSet): ShardRole;
  recordLoss(kind: string, reason: string): void;
  onReconnect(reason: string): void;
  onSession(how: 'identify' | 'resume'): void;
  onLatency(ms: number): void;
  /** A refusal that would hit any shard of this instance, so that no other spends an identify on it. */
  refusal: Ending | undefined;
}
