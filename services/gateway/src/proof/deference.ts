import { whenAborted } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import { LeasePool } from '@shardyard/coordination';
import { type Standing, wantedByBetterGateways } from './standing.ts';

/**
 * Tells a gateway that is not proven which shards it must leave to better ones. Such gateways list themselves in a pool
 * of their own, so that they do not leave a shard to each other.
 */
export class Deference {
  readonly #broker: BrokerDeps;
  #pool: LeasePool | undefined;
  #listedAs: Standing = 'proven';

  constructor(broker: BrokerDeps) {
    this.#broker = broker;
  }

  /** Tells the other gateways this one's standing. */
  announce(standing: Standing): void {
    if (standing === this.#listedAs) return;
    this.#listedAs = standing;
    const wants = standing === 'proven' ? [] : [standing];
    // The leases of this pool mean nothing. Only its members and their wants are read.
    if (this.#pool) this.#pool.setWants(wants);
    else
      this.#pool = new LeasePool(this.#broker, {
        name: 'doubted-gateways',
        wants,
        run: (lease) => whenAborted(lease.signal),
      });
  }

  /** Returns the leases that better gateways want, or undefined while that is not known. */
  leasesToLeave(shardPool: LeasePool): ReadonlySet<string> | undefined {
    const standing = this.#listedAs;
    if (standing === 'proven') return new Set();
    const { id } = this.#broker.instance;
    const gateways = shardPool.state.members;
    const doubted = this.#pool?.state.members ?? [];
    const isListed = doubted.some((member) => member.id === id && member.wants[0] === standing);
    if (!isListed || !gateways.some((member) => member.id === id)) return undefined;
    return wantedByBetterGateways(standing, gateways, doubted);
  }

  async stop(): Promise<void> {
    await this.#pool?.stop();
  }
}
