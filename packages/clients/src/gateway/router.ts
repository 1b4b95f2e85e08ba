import { pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { CallError, type PoolState, readPool } from '@shardyard/coordination';
import { type ShardCommand, type ShardReply, type ShardSet, shardOf } from '@shardyard/protocol';
import { GatewayError } from './payload.ts';
import { readPlan, SHARD_POOL, shardResource } from './plan.ts';

/** A shard id, or a guild whose shard is meant. */
export type Target = number | { readonly guildId: string };

export interface Address {
  readonly instanceId: string;
  readonly resource: string;
}

interface Routes {
  readonly live: ShardSet | undefined;
  readonly holders: PoolState['holders'];
}

const ROUTES_FRESH_MS = 1_000;
const RETRY_MS = 100;
/** Lets the holder's own account of a timeout arrive before ours. */
const ANSWER_GRACE_MS = 1_000;

export function checkShardId(shardId: number, count: number): number {
  if (Number.isInteger(shardId) && shardId >= 0 && shardId < count) return shardId;
  throw new GatewayError(`There is no shard ${shardId}. The bot has shards 0 to ${count - 1}.`);
}

/** Finds the instance that holds a shard, and follows the shard when it moves. */
export class Router {
  readonly #broker: Broker;
  #routes: { readonly readAt: number; readonly reading: Promise<Routes | undefined> } | undefined;

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  /** Tries until a holder takes the command. It is never repeated once it may have had an effect. */
  async deliver(target: Target, command: ShardCommand, deadline: number): Promise<{ at: Address; value: unknown }> {
    const { clock } = this.#broker;
    // A bad guild id is refused at once, even while no gateway runs.
    if (typeof target === 'object') shardOf(target.guildId, 1);
    for (let maxAgeMs = ROUTES_FRESH_MS; clock.now() < deadline; maxAgeMs = RETRY_MS) {
      const at = await this.#find(target, maxAgeMs);
      const reply = at && (await this.call(at, command, deadline));
      if (at && reply && !reply.moved) return { at, value: reply.value };
      await pause(clock, RETRY_MS);
    }
    const shard = typeof target === 'object' ? `the shard of guild ${target.guildId}` : `shard ${target}`;
    throw new GatewayError(`No gateway holds ${shard}. Start one, and check that SHARD_IDS includes it.`);
  }

  async call({ instanceId, resource }: Address, command: ShardCommand, deadline: number): Promise<ShardReply> {
    const { calls, clock } = this.#broker;
    const timeoutMs = Math.max(0, deadline - clock.now());
    try {
      const args = { resource, command, timeoutMs };
      return await calls.call(instanceId, 'gateway.shard', args, timeoutMs + ANSWER_GRACE_MS);
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      if (error.failure === 'unreachable' || error.failure === 'unknown-name') return { moved: true };
      throw new GatewayError(error.message, { cause: error });
    }
  }

  async #find(target: Target, maxAgeMs: number): Promise<Address | undefined> {
    const now = this.#broker.clock.now();
    if (!this.#routes || now - this.#routes.readAt >= maxAgeMs) this.#routes = { readAt: now, reading: this.#read() };
    const routes = await this.#routes.reading;
    if (!routes?.live) return undefined;
    const { count } = routes.live;
    const shardId = typeof target === 'object' ? shardOf(target.guildId, count) : checkShardId(target, count);
    const resource = shardResource(routes.live, shardId);
    const holder = routes.holders.get(resource);
    return holder && { instanceId: holder.instanceId, resource };
  }

  /** Undefined while Redis is away. */
  #read(): Promise<Routes | undefined> {
    return Promise.all([readPlan(this.#broker), readPool(this.#broker, SHARD_POOL)]).then(
      ([plan, { holders }]) => ({ live: plan?.live, holders }),
      () => undefined,
    );
  }
}
