import type { Appender, BrokerDeps } from '@shardyard/broker';
import type { Presence } from '@shardyard/clients/gateway';
import type { ShardSet } from '@shardyard/protocol';
import type { ChunkMemory } from '../commands/member-collector.ts';
import type { EventTypes } from '../frames/event-types.ts';
import type { ShardEventWriter } from '../shard-event-writer.ts';
import type { Backpressure } from './backpressure.ts';
import type { CloseReason } from './close-reason.ts';
import type { ConnectionSettings } from './connection.ts';
import type { PermitSource } from './identify-queue-client.ts';
import type { ShardRole } from './shard-role.ts';

/** What all the shards of one instance share. `createShardDeps` builds it. */
export interface ShardDeps {
  readonly broker: BrokerDeps;
  readonly settings: ConnectionSettings;
  readonly appender: Appender;
  readonly backpressure: Backpressure;
  readonly eventTypes: EventTypes;
  readonly permits: PermitSource;
  readonly chunkMemory: ChunkMemory;
  readonly shardEvents: ShardEventWriter;
  gatewayUrl(signal: AbortSignal): Promise<string>;
  presenceOf(shardId: number): Presence;
  /** Whether an operator or a module has taken the shard offline. */
  isStopped(shardId: number): boolean;
  roleOf(set: ShardSet): ShardRole;
  recordLoss(kind: string, reason: string): void;
  onReconnect(reason: string): void;
  onSession(how: 'identify' | 'resume'): void;
  onLatency(ms: number): void;
  eventCounterOf(shardId: number, type: string): { add(): void };
  /**
   * Set when Discord closes a shard for a reason that applies to every shard, such as an invalid token. The other
   * shards of this instance then do not waste an identify.
   */
  fatalClose: CloseReason | undefined;
}
