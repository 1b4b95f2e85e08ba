import type { CooldownLimiter } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';

const takeScript = defineScript<number>(new URL('../lua/take-cooldown.lua', import.meta.url));

/**
 * The built-in cooldown limiter. It keeps sliding windows in Redis and uses Redis's clock, so that all instances agree.
 */
export function redisCooldowns({ redis, keys }: BrokerDeps, group: string): CooldownLimiter {
  return {
    take({ key, uses, perMs, interaction }) {
      // A custom id pattern contains braces. Redis Cluster would read them as a hash tag, and put all the windows of
      // that pattern in one hash slot.
      const name = `cooldowns:${group}:${key.replace(/[{}]/g, '_')}`;
      return takeScript(redis, [keys.named(name)], [uses, Math.ceil(perMs), interaction.id]);
    },
  };
}
