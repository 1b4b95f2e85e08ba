import type { Store } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';

const MAX_KEY_LENGTH = 512;
const MAX_VALUE_BYTES = 1024 * 1024;

/** Implements the `store` that modules use. Each value is JSON in its own Redis key, which all handler groups share. */
export function redisStore({ redis, keys }: BrokerDeps): Store {
  const keyOf = (key: string): string => {
    if (typeof key === 'string' && key !== '' && key.length <= MAX_KEY_LENGTH) return keys.named(`store:${key}`);
    throw new TypeError(`A store key must be text of 1 to ${MAX_KEY_LENGTH} characters.`);
  };
  return {
    async get(key) {
      const json = await redis.get(keyOf(key));
      return json === null ? undefined : JSON.parse(json);
    },
    async set(key, value, { ttlMs } = {}) {
      const json: string | undefined = JSON.stringify(value);
      if (json === undefined) throw new TypeError('A stored value must be JSON. Use store.delete to remove one.');
      if (Buffer.byteLength(json) > MAX_VALUE_BYTES) throw new RangeError('A stored value is limited to 1 MiB.');
      if (ttlMs === undefined) await redis.set(keyOf(key), json);
      else if (Number.isSafeInteger(ttlMs) && ttlMs > 0) await redis.set(keyOf(key), json, 'PX', ttlMs);
      else throw new RangeError('ttlMs must be a whole number above 0.');
    },
    async delete(key) {
      await redis.del(keyOf(key));
    },
  };
}
