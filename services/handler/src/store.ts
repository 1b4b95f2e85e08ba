import type { Store } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import type { OutageWaits } from './outage-waits.ts';
import { createRunOnce, RECEIPT_TTL_MS } from './run-once.ts';

const MAX_KEY_LENGTH = 512;
const MAX_VALUE_BYTES = 1024 * 1024;

const incrementScript = defineScript<string>(new URL('./lua/increment-value.lua', import.meta.url), { RECEIPT_TTL_MS });
const setIfAbsentScript = defineScript<string>(new URL('./lua/set-value-if-absent.lua', import.meta.url), {
  RECEIPT_TTL_MS,
});

function toJson(value: unknown): string {
  const json: string | undefined = JSON.stringify(value);
  if (json === undefined) throw new TypeError('A stored value must be JSON. Use store.delete to remove one.');
  if (Buffer.byteLength(json) > MAX_VALUE_BYTES) throw new RangeError('A stored value is limited to 1 MiB.');
  return json;
}

function checkTtl(ttlMs: number | undefined): void {
  if (ttlMs === undefined || (Number.isSafeInteger(ttlMs) && ttlMs > 0)) return;
  throw new RangeError('ttlMs must be a whole number above 0.');
}

/** Implements the `store` that modules use. Each value is JSON in its own Redis key, which all handler groups share. */
export function redisStore(broker: BrokerDeps, outageWaits: OutageWaits): Store {
  const { redis, keys } = broker;
  const runOnce = createRunOnce(broker, outageWaits);
  const keyOf = (key: string): string => {
    if (typeof key === 'string' && key !== '' && key.length <= MAX_KEY_LENGTH) return keys.named(`store:${key}`);
    throw new TypeError(`A store key must be text of 1 to ${MAX_KEY_LENGTH} characters.`);
  };
  const repeatable = outageWaits.wrap<Pick<Store, 'get' | 'set' | 'delete'>>({
    async get(key) {
      const json = await redis.get(keyOf(key));
      return json === null ? undefined : JSON.parse(json);
    },
    async set(key, value, { ttlMs } = {}) {
      checkTtl(ttlMs);
      if (ttlMs === undefined) await redis.set(keyOf(key), toJson(value));
      else await redis.set(keyOf(key), toJson(value), 'PX', ttlMs);
    },
    async delete(key) {
      await redis.del(keyOf(key));
    },
  });
  return {
    ...repeatable,
    async increment(key, amount = 1, { ttlMs } = {}) {
      if (!Number.isSafeInteger(amount)) throw new RangeError('The amount to add must be a whole number.');
      checkTtl(ttlMs);
      const sum = await runOnce(incrementScript, [keyOf(key)], [amount, ttlMs ?? '']);
      if (sum === 'not-a-number')
        throw new TypeError(`The value of "${key}" is not a whole number, so it is unchanged.`);
      if (sum === 'too-large') throw new RangeError(`The value of "${key}" would be too large, so it is unchanged.`);
      return Number(sum);
    },
    async setIfAbsent(key, value, { ttlMs } = {}) {
      checkTtl(ttlMs);
      return (await runOnce(setIfAbsentScript, [keyOf(key)], [toJson(value), ttlMs ?? ''])) === 'set';
    },
  };
}
