import { runInBackground } from '@shardyard/async';
import type { Instance } from '@shardyard/protocol';
import type { Calls } from './calls.ts';
import type { CoordinationDeps } from './deps.ts';
import { LeasePool } from './leases/lease-pool.ts';
import { readPool } from './leases/pool-store.ts';

const POOL_NAME = 'instances';

/**
 * The list of running instances of all services. `shardyard status` and eval use it to find the instances to call.
 * It is a lease pool without resources, so an instance that dies leaves the list when its membership expires. It leaves
 * sooner if it shared work with another instance, which then notices its death.
 */
export class InstanceList {
  readonly #deps: CoordinationDeps;
  readonly #calls: Calls;
  #pool: LeasePool | undefined;
  #hasLeft = false;

  constructor(deps: CoordinationDeps, calls: Calls) {
    this.#deps = deps;
    this.#calls = calls;
  }

  /** It is false while this instance is not in the list, because it then knows nothing of the others. */
  get allHearShardChannels(): boolean {
    const members = this.#pool?.state.members ?? [];
    return members.length > 0 && members.every((member) => member.hearsShardChannels);
  }

  /** Adds this instance to the list as soon as it can receive calls. */
  announce(): void {
    runInBackground(this.#joinWhenListening());
  }

  async read(): Promise<Instance[]> {
    const { members } = await readPool(this.#deps, POOL_NAME);
    return members.map(({ id, service, seat }) => ({ id, service, seat }));
  }

  /** Removes this instance from the list. It cannot be added again. */
  async leave(): Promise<void> {
    this.#hasLeft = true;
    await this.#pool?.stop();
  }

  async #joinWhenListening(): Promise<void> {
    await this.#calls.whenListening();
    if (this.#hasLeft) return;
    this.#pool ??= new LeasePool(this.#deps, { name: POOL_NAME, wants: [], run: async () => {} });
  }
}
