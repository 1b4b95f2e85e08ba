import { runInBackground } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import type { Config } from '@shardyard/config';
import { connectRedis } from '@shardyard/redis';
import { readBotRecord } from './bot-record.ts';
import { configuredBotId } from './check-broker.ts';
import type { Lifecycle } from './lifecycle.ts';
import { RedisGuard } from './redis-guard.ts';
import { type RedisServer, separateCacheUrl } from './redis-server.ts';

const SERVICES_THAT_USE_THE_CACHE: readonly string[] = ['cache', 'handler', 'gateway-proxy'];

/**
 * Starts to check a service's Redis, and announces the instance once that has passed. Returns the function behind
 * `ServiceContext.waitForBroker`, which also waits for the cache's own Redis if this service uses it.
 *
 * `rest` never calls that function, because it serves while Redis is down. A wrong Redis still ends it.
 */
export function guardRedisServers(broker: Broker, config: Config, lifecycle: Lifecycle): () => Promise<void> {
  const { clock, log, instance } = broker;
  const deps = { clock, log, stopping: lifecycle.stopping };
  const server: RedisServer = { variable: 'REDIS_URL', redis: broker.redis, config };
  const botId = configuredBotId(config);
  const guard = new RedisGuard({ ...deps, server, readBotId: async () => botId });
  lifecycle.addReadinessCheck(() => (guard.isUndecided ? 'the check of Redis' : undefined));
  const announced = guard.passed.then(() => broker.announce());
  runInBackground(announced, lifecycle.stopping);

  async function guardCacheRedis(url: string): Promise<void> {
    let hasPassed = false;
    let lastProblem: string | undefined;
    const redis = connectRedis(url, ({ message: problem }) => {
      if (hasPassed || problem === lastProblem) return;
      log.warn({ problem }, "Cannot check the cache's Redis yet. If this lasts, check CACHE_REDIS_URL.");
      lastProblem = problem;
    });
    lifecycle.onStop(() => redis.disconnect());
    lifecycle.addReadinessCheck(() => (hasPassed ? undefined : "the cache's Redis"));
    const readBotId = async (): Promise<string | undefined> => botId ?? readBotRecord(server);
    await new RedisGuard({ ...deps, server: { variable: 'CACHE_REDIS_URL', redis, config }, readBotId }).passed;
    hasPassed = true;
  }

  return async () => {
    let hasPassed = false;
    lifecycle.addReadinessCheck(() => (hasPassed && broker.isConnected ? undefined : 'Redis'));
    await announced;
    hasPassed = true;
    const cacheUrl = separateCacheUrl(config);
    if (cacheUrl && SERVICES_THAT_USE_THE_CACHE.includes(instance.service)) await guardCacheRedis(cacheUrl);
  };
}
