import type { CooldownLimiter } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';

/** KEYS: the uses, scored by time. ARGV: most uses, window in ms, this use's id. Returns the ms to wait, or 0. */
const takeScript = defineScript<number>(`#!lua flags=allow-oom
local time = redis.call('TIME')
local now, most, window = time[1] * 1000 + math.floor(time[2] / 1000), tonumber(ARGV[1]), tonumber(ARGV[2])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - window)
if redis.call('ZSCORE', KEYS[1], ARGV[3]) then return 0 end
local blocking = redis.call('ZRANGE', KEYS[1], -most, -most, 'WITHSCORES')
if blocking[2] then return blocking[2] + window - now end
redis.call('ZADD', KEYS[1], now, ARGV[3])
redis.call('PEXPIRE', KEYS[1], window)
return 0
`);

/** Sliding windows on Redis's clock, so that all replicas agree. */
export function redisCooldowns({ redis, keys }: BrokerDeps, group: string): CooldownLimiter {
  return {
    take({ key, uses, perMs, interaction }) {
      // Braces in a custom id's pattern would put all its windows in one Cluster slot.
      const name = `cooldowns:${group}:${key.replace(/[{}]/g, '_')}`;
      return takeScript(redis, [keys.named(name)], [uses, Math.ceil(perMs), interaction.id]);
    },
  };
}
