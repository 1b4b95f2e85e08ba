import { whenAborted } from '@shardyard/async';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { Feed, type FeedParts } from './feed.ts';
import { Scheduler } from './scheduler.ts';

export interface ConsumerOptions extends Omit<FeedParts, 'scheduler' | 'readAhead'> {
  readonly slots: number;
  readonly slotsPerGuild: number;
  /** Aborts when a stopping process can wait for its handlers no longer. */
  readonly givenUp: AbortSignal;
}

const INTERACTIONS = ['INTERACTION_CREATE'];
/** An interaction cannot wait for a slot, so one guild may have a large share of them. */
const INTERACTION_SHARE_PER_GUILD = 0.25;

export const poolOfGroup = (group: string): string => `handler:${group}`;

/** This instance's share of its group's partitions. */
export class Consumer {
  readonly pool: LeasePool;
  readonly #events: FeedParts;
  readonly #interactions: FeedParts;
  readonly #givenUp: AbortSignal;

  constructor({ slots, slotsPerGuild, givenUp, ...shared }: ConsumerOptions) {
    const { broker, group } = shared;
    const interactionsPerGuild = Math.max(slotsPerGuild, Math.ceil(slots * INTERACTION_SHARE_PER_GUILD));
    this.#givenUp = givenUp;
    this.#events = {
      ...shared,
      readAhead: { count: 0, bytes: 0, shelved: 0 },
      scheduler: new Scheduler(broker.clock, slots, slotsPerGuild),
    };
    this.#interactions = {
      ...shared,
      readAhead: { count: 0, bytes: 0, shelved: 0 },
      scheduler: new Scheduler(broker.clock, slots, interactionsPerGuild),
      wantedTypes: () => INTERACTIONS,
    };
    this.pool = new LeasePool(broker, {
      name: poolOfGroup(group),
      wants: Array.from({ length: broker.partitions }, (_, partition) => String(partition)),
      run: (lease) => this.#hold(lease),
    });
  }

  /** How many entries have been read and not started. */
  get queued(): number {
    return [this.#events, this.#interactions].reduce(
      (sum, { readAhead }) => sum + readAhead.count + readAhead.shelved,
      0,
    );
  }

  async #hold(lease: Lease): Promise<void> {
    const partition = Number(lease.resource);
    const events = new Feed(this.#events, lease, { kind: 'events', partition });
    const interactions = new Feed(this.#interactions, lease, { kind: 'interactions', partition });
    try {
      await Promise.race([whenAborted(lease.signal), events.ended, interactions.ended]);
    } finally {
      // Interactions cannot wait, so they are served for as long as the events take to wind down.
      await events.handOver(this.#givenUp).finally(() => interactions.handOver(this.#givenUp));
    }
  }
}
