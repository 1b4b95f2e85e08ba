import { RemoteClock } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import type { GatewayInfo } from '@shardyard/clients/gateway-info';
import { IDENTIFY_PERMIT, type IdentifyBudget } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';

/** A shard's request for permission to send one Identify. */
export interface PermitRequest {
  readonly shard: number;
  /** Unique among all instances. It becomes the id of the permit. */
  readonly id: string;
  /** Whether the caller holds the permit until Discord has seen its Identify, and then releases it. */
  readonly holdsPermit: boolean;
}

export interface GrantResult {
  /** Undefined until Discord's limits have been saved. */
  readonly budget: IdentifyBudget | undefined;
  readonly grantedIds: readonly string[];
  /** How long to wait before asking again for the other requests. */
  readonly waitMs: number;
}

/**
 * Discord resets the token of a bot that reaches its daily limit, so the last identify is never granted:
 * https://discord.com/developers/docs/events/gateway#identifying
 */
export const RESERVED_IDENTIFIES = 1;
/** An instance asks this often for its waiting shards. Otherwise higher shards at other instances would go first. */
export const ASK_AGAIN_MS = 250;
/**
 * A bucket (see `PermitStore`) is reserved for its lowest waiting shard. The reservation ends if that shard's instance
 * does not ask again within this time.
 */
const BUCKET_RESERVATION_MS = 4 * ASK_AGAIN_MS;
/**
 * Some callers do not report when Discord has seen their Identify. For them, the wait until the next permit is longer
 * by this fraction, so that the Identify has time to arrive.
 */
const NETWORK_DELAY_FRACTION = 0.05;

type GrantReply = [
  concurrency: number,
  remaining: number,
  total: number,
  resetAfterMs: number,
  waitMs: number,
  grantedIds: string[],
  now: number,
];

const saveLimitsScript = defineScript<number>(new URL('./lua/save-limits.lua', import.meta.url));
const grantScript = defineScript<GrantReply | []>(new URL('./lua/grant-permits.lua', import.meta.url), {
  ASK_AGAIN_MS,
  BUCKET_RESERVATION_MS,
  MAX_HOLD_MS: IDENTIFY_PERMIT.holdMs,
  RESERVED_IDENTIFIES,
});
const releaseScript = defineScript<number>(new URL('./lua/release-permit.lua', import.meta.url));
const refundScript = defineScript<null>(new URL('./lua/refund-permit.lua', import.meta.url));

/**
 * Grants permits within Discord's two limits: a daily budget, and one Identify per window (5 s) in each bucket
 * (`shard % max_concurrency`). The state is in Redis and uses Redis's clock, so all instances share it.
 * https://discord.com/developers/docs/events/gateway#session-start-limit-object
 */
export class PermitStore {
  readonly #deps: BrokerDeps;
  readonly #windowMs: number;
  readonly #keys: readonly string[];
  readonly #redisClock: RemoteClock;
  #hasGranted = false;

  constructor(deps: BrokerDeps, windowMs: number) {
    this.#deps = deps;
    this.#redisClock = new RemoteClock(deps.clock);
    this.#windowMs = windowMs;
    this.#keys = ['budget', 'windows', 'permits'].map((name) => deps.keys.named(`{identify}:${name}`));
  }

  /** Saves the limits that Discord reported. `concurrency` overrides Discord's value. */
  async saveLimits(
    { session_start_limit: limit, ageMs }: GatewayInfo,
    concurrency: number = limit.max_concurrency,
  ): Promise<void> {
    // If Redis has lost its data, the window of a permit that we granted may still be running.
    const holdOffMs = this.#hasGranted ? this.#windowMs : 0;
    const args = [concurrency, limit.remaining, limit.total, Math.ceil(limit.reset_after), ageMs, holdOffMs];
    this.#redisClock.record(await saveLimitsScript(this.#deps.redis, this.#keys, [...args, this.#predictedNow()]));
  }

  /** Grants the requests that the limits allow now. They must be sorted by shard id, lowest first. */
  async grant(requests: readonly PermitRequest[]): Promise<GrantResult> {
    const args = requests.flatMap((request) => [request.shard, request.id, this.#blockMs(request)]);
    const reply = await grantScript(this.#deps.redis, this.#keys, [this.#predictedNow(), ...args]);
    if (reply.length === 0) return { budget: undefined, grantedIds: [], waitMs: ASK_AGAIN_MS };
    const [concurrency, remaining, total, resetAfterMs, waitMs, grantedIds, now] = reply;
    this.#redisClock.record(now);
    this.#hasGranted ||= grantedIds.length > 0;
    return { budget: { concurrency, remaining, total, resetAfterMs }, grantedIds, waitMs };
  }

  /** Starts the window of a held permit now, because Discord has seen the Identify or never will. */
  async release({ shard, id }: PermitRequest): Promise<void> {
    const args = [shard, id, this.#windowMs, this.#predictedNow()];
    this.#redisClock.record(await releaseScript(this.#deps.redis, this.#keys, args));
  }

  /** Takes back a permit that never reached its caller. */
  async refund({ shard, id }: PermitRequest): Promise<void> {
    await refundScript(this.#deps.redis, this.#keys, [shard, id]);
  }

  #predictedNow(): number | '' {
    return this.#redisClock.predict() ?? '';
  }

  /** How long a permit blocks its bucket, unless it is released earlier. */
  #blockMs({ holdsPermit }: PermitRequest): number {
    return this.#windowMs + (holdsPermit ? IDENTIFY_PERMIT.holdMs : Math.ceil(this.#windowMs * NETWORK_DELAY_FRACTION));
  }
}
