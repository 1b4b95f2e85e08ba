import { randomUUID } from 'node:crypto';
import type { BrokerDeps } from '@shardyard/broker';
import { type Script, type ScriptArgument, slotTagOf } from '@shardyard/redis';
import { MAX_OUTAGE_WAIT_MS, type OutageWaits } from './outage-waits.ts';

/** A receipt must outlast every attempt of its call. */
export const RECEIPT_TTL_MS: number = 2 * MAX_OUTAGE_WAIT_MS;

/** If a key's first braces are empty and another `}` follows, the client computes another slot than Redis does. */
const KEY_WITH_UNKNOWN_SLOT = /^[^{]*\{\}.*\}/s;

/** Runs a script that uses `lua/lib/receipts.lua`. The script gets its receipt as an additional first key. */
export type RunOnce = (
  script: Script<string>,
  keys: readonly [string, ...string[]],
  args: readonly ScriptArgument[],
) => Promise<string>;

/**
 * A call that waits for the end of an outage is sent again, although only its reply may have been lost. With a receipt,
 * a script that is not safe to repeat still has its effect once, and gives the result of that run.
 */
export function createRunOnce(broker: BrokerDeps, outageWaits: OutageWaits): RunOnce {
  const { redis } = broker;
  return async (script, keys, args) => {
    if (redis.isCluster && KEY_WITH_UNKNOWN_SLOT.test(keys[0])) {
      throw new TypeError(
        'On a Redis Cluster, this key cannot be changed atomically. Remove the empty braces from it.',
      );
    }
    const slotTag = redis.isCluster ? slotTagOf(keys[0]) : 0;
    const receipt = broker.keys.named(`receipts:{${slotTag}}:${randomUUID()}`);
    let attempts = 0;
    const result = await outageWaits.call(() => {
      attempts++;
      return script(redis, [receipt, ...keys], args);
    });
    // An attempt that failed may still be on its way to Redis, so then the receipt is left to expire.
    if (attempts === 1) redis.del(receipt).catch(() => {});
    return result;
  };
}
