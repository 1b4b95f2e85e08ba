import { type Backoff, runInBackground } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import { type Lease, LeasePool } from '@shardyard/coordination';
import { Poller } from '@shardyard/redis';

/** How soon to look again if Redis failed, the lease's renewal is overdue, or a reload has removed the work. */
export const RETRY_MS = 250;
const RETRY_BACKOFF: Backoff = { firstMs: RETRY_MS, maxMs: RETRY_MS };
/** Changes are announced on a channel. This poll notices when Redis has lost its data, or its clock was set. */
export const MAX_POLL_INTERVAL_MS = 60_000;

/** The work for one lease. */
export interface Loop {
  /** A message on this channel causes a step, if `accepts` allows it. */
  readonly channel: string;
  readonly accepts?: (message: string) => boolean;
  /** Does what is due. Returns how long to wait for the next step, or undefined to wait for a message. */
  step(wake: () => void): Promise<number | undefined>;
  /** Waits for work that the steps have started. The lease is released afterwards. */
  finish?(): Promise<unknown>;
}

export interface LeasedLoopsOptions {
  readonly poolName: string;
  /** Completes "Redis failed while …" in the log. */
  readonly doing: string;
  /** The leases that the current modules need. */
  readonly wants: () => readonly string[];
  readonly createLoop: (lease: Lease) => Loop;
}

/**
 * Runs work that only one instance of a group may do at a time: tasks, timers and shard events. A bot that has no such
 * work joins no pool.
 */
export class LeasedLoops {
  readonly #broker: BrokerDeps;
  readonly #options: LeasedLoopsOptions;
  /** One for each lease that this instance holds. */
  readonly #pollers = new Set<Poller>();
  #pool: LeasePool | undefined;
  #isStopped = false;

  constructor(broker: BrokerDeps, options: LeasedLoopsOptions) {
    this.#broker = broker;
    this.#options = options;
  }

  /** Asks for the leases that the current modules need. Call it after each load of the modules. */
  update(): void {
    const wants = this.#options.wants();
    if (this.#isStopped || (!this.#pool && wants.length === 0)) return;
    this.#pool ??= new LeasePool(this.#broker, {
      name: this.#options.poolName,
      wants,
      run: (lease) => this.#runWhileHeld(lease),
    });
    this.#pool.setWants(wants);
    // A reload may have changed what is due, such as the interval of a task.
    for (const poller of this.#pollers) poller.wake();
  }

  /** Waits for the work that has begun, and releases the leases. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#pool?.stop();
  }

  async #runWhileHeld(lease: Lease): Promise<void> {
    const { doing, createLoop } = this.#options;
    const loop = createLoop(lease);
    const { channel, accepts } = loop;
    const poller = new Poller(this.#broker, { channels: [channel], accepts, doing, backoff: RETRY_BACKOFF });
    this.#pollers.add(poller);
    let waitMs = 0;
    const polling = poller.run({
      poll: async (): Promise<undefined> => {
        waitMs = lease.isHeld() ? ((await loop.step(poller.wake)) ?? MAX_POLL_INTERVAL_MS) : RETRY_MS;
        if (waitMs === 0) poller.wake();
      },
      intervalMs: () => Math.min(waitMs, MAX_POLL_INTERVAL_MS),
      signal: lease.signal,
    });
    // A failure of the loop must stop the service. The lease pool would only log it.
    runInBackground(polling, lease.signal);
    await polling;
    this.#pollers.delete(poller);
    poller.close();
    await loop.finish?.();
  }
}
