import type { RedisClient } from '@shardyard/redis';

/** Wraps a connection so that every Lua script goes through `around`. A test can then delay it or lose its reply. */
export function interceptScripts(
  redis: RedisClient,
  around: (run: () => Promise<unknown>, args: unknown[]) => Promise<unknown>,
): RedisClient {
  return new Proxy(redis, {
    get(target, name) {
      const value = Reflect.get(target, name);
      if (!String(name).startsWith('script_')) return typeof value === 'function' ? value.bind(target) : value;
      return (...args: unknown[]) => around(() => value.apply(target, args), args);
    },
  });
}
