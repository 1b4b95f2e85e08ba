import { whenAborted } from '@shardyard/async';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { PartitionConsumer, type PartitionConsumerDeps } from './partition-consumer.ts';
import { Scheduler } from './scheduler.ts';

export interface GroupConsumerDeps extends Omit<PartitionConsumerDeps, 'scheduler' | 'queueTotals'> {
  /** How many events may run at once. The same number of interactions may run in addition. */
  readonly slots: number;
  readonly slotsPerGuild: number;
  /** Aborts when a process that is stopping cannot wait any longer for its handlers. */
  readonly drainTimedOut: AbortSignal;
}

const INTERACTION_TYPES = ['INTERACTION_CREATE'];
/** An interaction expires if it waits long. So one guild may use at least this share of the slots for interactions. */
const INTERACTION_SHARE_PER_GUILD = 0.25;

export const groupPoolName = (group: string): string => `handler:${group}`;

/**
 * Consumes this instance's share of its group's partitions. Each held partition gets one `PartitionConsumer` for
 * events and one for interactions. The two kinds have separate slots and memory limits, so that an interaction never
 * waits behind a backlog of events.
 */
export class GroupConsumer {
  readonly pool: LeasePool;
  readonly #eventDeps: PartitionConsumerDeps;
  readonly #interactionDeps: PartitionConsumerDeps;
  readonly #drainTimedOut: AbortSignal;

  constructor({ slots, slotsPerGuild, drainTimedOut, ...sharedDeps }: GroupConsumerDeps) {
    const { broker, group } = sharedDeps;
    const interactionsPerGuild = Math.max(slotsPerGuild, Math.ceil(slots * INTERACTION_SHARE_PER_GUILD));
    this.#drainTimedOut = drainTimedOut;
    this.#eventDeps = {
      ...sharedDeps,
      queueTotals: { jobCount: 0, bytes: 0, idOnlyCount: 0 },
      scheduler: new Scheduler(broker.clock, slots, slotsPerGuild),
    };
    this.#interactionDeps = {
      ...sharedDeps,
      queueTotals: { jobCount: 0, bytes: 0, idOnlyCount: 0 },
      scheduler: new Scheduler(broker.clock, slots, interactionsPerGuild),
      wantedTypes: () => INTERACTION_TYPES,
    };
    this.pool = new LeasePool(broker, {
      name: groupPoolName(group),
      wants: Array.from({ length: broker.partitions }, (_, partition) => String(partition)),
      run: (lease) => this.#consumePartition(lease),
    });
  }

  /** How many entries have been read and not started. */
  get queued(): number {
    return [this.#eventDeps, this.#interactionDeps].reduce(
      (sum, { queueTotals }) => sum + queueTotals.jobCount + queueTotals.idOnlyCount,
      0,
    );
  }

  async #consumePartition(lease: Lease): Promise<void> {
    const partition = Number(lease.resource);
    const events = new PartitionConsumer(this.#eventDeps, lease, { kind: 'events', partition });
    const interactions = new PartitionConsumer(this.#interactionDeps, lease, { kind: 'interactions', partition });
    try {
      await Promise.race([whenAborted(lease.signal), events.ended, interactions.ended]);
    } finally {
      // Interactions expire quickly, so they are still handled while the events are being handed over.
      await events.handOver(this.#drainTimedOut).finally(() => interactions.handOver(this.#drainTimedOut));
    }
  }
}
