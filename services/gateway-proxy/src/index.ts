import type { Duplex } from 'node:stream';
import { GatewayClient } from '@shardyard/clients/gateway';
import { LeasePool } from '@shardyard/coordination';
import { CacheKeys } from '@shardyard/drc';
import { connectRedis, type RedisClient } from '@shardyard/redis';
import { type Service, type ServiceContext, waitForSameCache } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';
import { type Application, loadApplication } from './application.ts';
import { ProgressStore } from './delivery/progress-store.ts';
import { holdEntriesForBots } from './delivery/retention.ts';
import { createRefusalRecorder, reportBots } from './observe.ts';
import { proveCredentials } from './prove-credentials.ts';
import type { ProxyDeps } from './proxy-deps.ts';
import { GuildReader } from './snapshot/guild-reader.ts';
import { SocketServer } from './socket/socket-server.ts';

export * from './operator.ts';

type Required = 'REDIS_URL' | 'DISCORD_TOKEN' | 'GATEWAY_PROXY_URL';

/** Waits until everything that a bot needs is proven, and returns the bot's application. */
async function waitForDependencies(context: ServiceContext<Required>, cacheRedis: RedisClient): Promise<Application> {
  await context.waitForBroker();
  await waitForSameCache(context, { redis: cacheRedis, keys: new CacheKeys(context.config.REDIS_PREFIX) });
  let waitingFor: string | undefined = 'rest';
  context.addReadinessCheck(() => waitingFor);
  await proveCredentials(context);
  const application = await loadApplication(context);
  waitingFor = undefined;
  return application;
}

function createDeps(context: ServiceContext<Required>, cacheRedis: RedisClient, application: Application): ProxyDeps {
  const { broker, config, clock, log, metrics, redact } = context;
  // Extra bots and trusted addresses may use the REST proxy, but they must not read the main bot's events.
  const admission = new Admission({ ...config, EXTRA_BOT_TOKENS: undefined, TRUSTED_NETWORKS: undefined });
  const events = metrics
    .counter({ name: 'gatewayProxyEvents', help: 'Events from the broker that were sent to bots.' })
    .with();
  return {
    broker,
    clock,
    log,
    redact,
    gateway: new GatewayClient(broker),
    guildReader: new GuildReader(cacheRedis, config.REDIS_PREFIX),
    progressStore: new ProgressStore(broker),
    application: Promise.resolve(application),
    resumeUrl: config.GATEWAY_PROXY_URL,
    gatewayIntents: config.DISCORD_INTENTS,
    replayWindowMs: config.GATEWAY_PROXY_REPLAY_MS,
    isValidToken(token) {
      const authorization = /^bot /i.test(token) ? token : `Bot ${token}`;
      return admission.admit({ headers: { authorization }, socket: {} }).ok;
    },
    recordRefusal: createRefusalRecorder(context),
    countEvents: (count) => events.add(count),
  };
}

/**
 * The gateway proxy, which speaks Discord's gateway protocol to bots in any library. It builds their guilds from the
 * cache and reads their events from the broker. Its instances keep each bot's progress in Redis, so a bot can connect
 * to any of them.
 */
export const service: Service<Required> = {
  name: 'gateway-proxy',
  requires: ['REDIS_URL', 'DISCORD_TOKEN', 'GATEWAY_PROXY_URL'],
  async start(context) {
    const { broker, config } = context;
    const cacheRedis = config.CACHE_REDIS_URL ? connectRedis(config.CACHE_REDIS_URL) : broker.redis;
    context.addReadinessCheck(() => (cacheRedis.status === 'ready' ? undefined : "the cache's Redis"));
    // A bot that logs in takes its shard from the instance that had it. So until this instance can serve a bot, it
    // drops each connection, and the bot's library tries again.
    const dropConnection = (_request: unknown, socket: Duplex): void => void socket.destroy();
    context.server.on('upgrade', dropConnection);
    const deps = createDeps(context, cacheRedis, await waitForDependencies(context, cacheRedis));
    context.stopping.throwIfAborted();
    context.server.off('upgrade', dropConnection);
    const server = new SocketServer(deps, context.server);
    context.onStop(() => server.drain());
    broker.calls.answer('gateway-proxy.release', async ({ writerId, kind }) => {
      const session = server.sessions.find(({ holder }) => holder.writerId === writerId);
      await session?.release(kind);
      return session !== undefined;
    });
    reportBots(context, () => server.sessions.map(({ report }) => report));
    context.expose({ server, progressStore: deps.progressStore, guildReader: deps.guildReader });

    const pool = new LeasePool(broker, {
      name: 'gateway-proxy-retention',
      wants: ['retention'],
      run: ({ signal }) => holdEntriesForBots(deps, signal),
    });
    context.onStop(() => pool.stop());
  },
};
