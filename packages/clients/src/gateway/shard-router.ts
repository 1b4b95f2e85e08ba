import { pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { CallError, type PoolState, readPool } from '@shardyard/coordination';
import { type ShardCommand, type ShardReply, type ShardSet, shardOf } from '@shardyard/protocol';
import { GatewayError } from './gateway-error.ts';
import { readPlan, SHARD_POOL, shardResource } from './plan.ts';

/** Names a shard, either by its id or by a guild that it holds. */
export type Target = number | { readonly guildId: string };

/** The gateway instance that holds a shard, and the name of the shard's lease. */
export interface ShardAddress {
  readonly instanceId: string;
  readonly resource: string;
}

/** What is needed to find a shard's gateway: the current set of shards, and the holder of each shard's lease. */
interface Routes {
  readonly live: ShardSet | undefined;
  readonly holders: PoolState['holders'];
}

const MAX_ROUTES_AGE_MS = 1_000;
const RETRY_MS = 100;
/** We wait this much longer than the shard's gateway does, because its timeout error explains more than ours. */
const ANSWER_GRACE_MS = 1_000;

export function checkShardId(shardId: number, count: number): number {
  if (Number.isInteger(shardId) && shardId >= 0 && shardId < count) return shardId;
  throw new GatewayError(`There is no shard ${shardId}. The bot has shards 0 to ${count - 1}.`);
}

/** Delivers the commands of `GatewayClient` to the instance that holds a shard, also while the shard is moving. */
export class ShardRouter {
  readonly #broker: Broker;
  #routes: { readonly readAt: number; readonly reading: Promise<Routes | undefined> } | undefined;

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  /** Tries until a holder accepts the command. A command that may have had an effect is never sent again. */
  async deliver(
    target: Target,
    command: ShardCommand,
    deadline: number,
  ): Promise<{ address: ShardAddress; value: unknown }> {
    const { clock } = this.#broker;
    // `shardOf` throws for an invalid guild id, so the caller gets that error at once, even while no gateway runs.
    if (typeof target === 'object') shardOf(target.guildId, 1);
    let maxRoutesAgeMs = MAX_ROUTES_AGE_MS;
    while (clock.now() < deadline) {
      const address = await this.#findHolder(target, maxRoutesAgeMs);
      if (address) {
        const reply = await this.call(address, command, deadline);
        if (!reply.moved) return { address, value: reply.value };
      }
      await pause(clock, RETRY_MS);
      // The shard may have moved, so a retry needs newer routes.
      maxRoutesAgeMs = RETRY_MS;
    }
    const shard = typeof target === 'object' ? `the shard of guild ${target.guildId}` : `shard ${target}`;
    throw new GatewayError(
      `No gateway holds ${shard}. Check that Redis is up, that a gateway runs, and that its SHARD_IDS includes the shard.`,
    );
  }

  /** Makes one attempt. An instance that is gone, or is still starting, counts as `moved`. */
  async call({ instanceId, resource }: ShardAddress, command: ShardCommand, deadline: number): Promise<ShardReply> {
    const { calls, clock } = this.#broker;
    const timeoutMs = Math.max(0, deadline - clock.now());
    try {
      const args = { resource, command, timeoutMs };
      return await calls.call(instanceId, 'gateway.shard', args, timeoutMs + ANSWER_GRACE_MS);
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      // `unknown-name` means that the gateway is still starting. In both cases the command did not run.
      if (error.failure === 'unreachable' || error.failure === 'unknown-name') return { moved: true };
      throw new GatewayError(error.message, { cause: error });
    }
  }

  async #findHolder(target: Target, maxAgeMs: number): Promise<ShardAddress | undefined> {
    const now = this.#broker.clock.now();
    if (!this.#routes || now - this.#routes.readAt >= maxAgeMs)
      this.#routes = { readAt: now, reading: this.#readRoutes() };
    const routes = await this.#routes.reading;
    if (!routes?.live) return undefined;
    const { count } = routes.live;
    const shardId = typeof target === 'object' ? shardOf(target.guildId, count) : checkShardId(target, count);
    const resource = shardResource(routes.live, shardId);
    const holder = routes.holders.get(resource);
    return holder && { instanceId: holder.instanceId, resource };
  }

  /** Resolves with undefined if Redis fails. `deliver` then tries again until its deadline. */
  #readRoutes(): Promise<Routes | undefined> {
    return Promise.all([readPlan(this.#broker), readPool(this.#broker, SHARD_POOL)]).then(
      ([plan, { holders }]) => ({ live: plan?.live, holders }),
      (error: unknown) => {
        this.#broker.log.debug({ err: error }, 'Cannot read which gateway holds each shard; trying again.');
        return undefined;
      },
    );
  }
}
