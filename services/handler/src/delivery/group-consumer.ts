import { whenAborted } from '@shardyard/async';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { PartitionConsumer, type PartitionConsumerDeps } from './partition-consumer.ts';
import { Scheduler } from './scheduler.ts';

export interface GroupConsumerDeps extends Omit<PartitionConsumerDeps, 'scheduler' | 'readAhead'> {
  /** How many events may run at once. Interactions have the same number of slots again. */
  readonly slots: number;
  readonly slotsPerGuild: number;
  /** Aborts when a process that is stopping cannot wait any longer for its handlers. */
  readonly drainTimedOut: AbortSignal;
}

const INTERACTION_TYPES = ['INTERACTION_CREATE'];
/** Interactions expire if they wait long for a slot, so one guild may use at least this share of their slots. */
const INTERACTION_SHARE_PER_GUILD = 0.25;

export const groupPoolName = (group: string): string => `handler:${group}`;

/**
 * Consumes this instance's share of its group's partitions. For each partition that it holds, it runs two
 * `PartitionConsumer`s. Events and interactions have separate slots and memory limits, so that an interaction never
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
      readAhead: { count: 0, bytes: 0, idOnly: 0 },
      scheduler: new Scheduler(broker.clock, slots, slotsPerGuild),
    };
    this.#interactionDeps = {
      ...sharedDeps,
      readAhead: { count: 0, bytes: 0, idOnly: 0 },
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
      (sum, { readAhead }) => sum + readAhead.count + readAhead.idOnly,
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
