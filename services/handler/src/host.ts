import type { CallResult, FollowUpLog, Host, Peers, Tools } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import { GatewayClient } from '@shardyard/clients/gateway';
import { createRestClient, NotFoundError, type RestClient } from '@shardyard/clients/rest';
import type { Config } from '@shardyard/config';
import { readPool } from '@shardyard/coordination';
import { createCache } from '@shardyard/drc';
import type { Instance } from '@shardyard/protocol';
import type { RedisClient } from '@shardyard/redis';
import { redisCooldowns } from './commands/cooldowns.ts';
import { poolOfGroup } from './delivery/consumer.ts';
import type { HandlerMetrics } from './metrics.ts';
import type { Watches } from './running/watches.ts';
import { redisStore } from './store.ts';
import { switchTask } from './tasks.ts';

export interface HostParts {
  readonly config: Config;
  readonly broker: Broker;
  readonly cacheRedis: RedisClient;
  readonly rest: RestClient;
  readonly log: Tools['log'];
  readonly watches: Watches;
  readonly metrics: HandlerMetrics;
}

const INTERACTION_LIFE_MS = 15 * 60_000;

export function restClientFor(config: Config): RestClient {
  const token = config.PROXY_SECRET ? undefined : config.DISCORD_TOKEN;
  return createRestClient({ url: config.REST_URL, secret: config.PROXY_SECRET, token });
}

/** Asks through the proxy, so that a handler needs no token. */
export async function learnApplicationId(rest: RestClient): Promise<void> {
  const { id } = await rest.makeRequest<{ id: string }>('GET', '/applications/@me');
  rest.applicationId = BigInt(id);
}

export async function instancesOfGroup(broker: Broker, group: string): Promise<readonly Instance[]> {
  return (await readPool(broker, poolOfGroup(group))).members;
}

function peersOf(broker: Broker, group: string): Peers {
  return {
    self: broker.instance.id,
    list: async () => (await instancesOfGroup(broker, group)).map(({ id }) => id),
    call: (instance, name, args, timeoutMs) => broker.calls.call(instance, 'bot-function', { name, args }, timeoutMs),
    async callAll(name, args, timeoutMs) {
      const instances = await instancesOfGroup(broker, group);
      const outcomes = await broker.calls.callEach(instances, 'bot-function', { name, args }, timeoutMs);
      return outcomes.map((outcome): CallResult => ({ ...outcome, instance: outcome.instance.id }));
    },
  };
}

/** Without Redis a follow-up is still sent. At worst a redelivery repeats it. */
function followUpLog({ redis, keys }: Broker, group: string): FollowUpLog {
  const keyOf = (id: string, position: number): string => keys.named(`follow-ups:${group}:${id}:${position}`);
  return {
    find: async (id, position) => (await redis.get(keyOf(id, position)).catch(() => null)) ?? undefined,
    async add(id, position, messageId) {
      await redis.set(keyOf(id, position), messageId, 'PX', INTERACTION_LIFE_MS).catch(() => {});
    },
  };
}

/** Connects the framework to Redis, the proxy and the other instances. */
export function createHost({ config, broker, cacheRedis, rest, log, watches, metrics }: HostParts): Host {
  const group = config.HANDLER_GROUP;
  const cache = createCache(cacheRedis, {
    prefix: config.REDIS_PREFIX,
    onLookup: metrics.onLookup,
    rest: (path) =>
      rest
        .makeRequest('GET', path)
        .catch((error) => (error instanceof NotFoundError ? undefined : Promise.reject(error))),
  });
  return {
    group,
    clock: broker.clock,
    tools: { rest, cache, gateway: new GatewayClient(broker), store: redisStore(broker), log },
    peers: peersOf(broker, group),
    cooldowns: redisCooldowns(broker, group),
    followUps: followUpLog(broker, group),
    watch: (request, signal) => watches.open(request, signal),
    switchTask: (name, isOn) => switchTask(broker, group, name, isOn),
    onRouted: metrics.onRouted,
    onExpired() {
      const reason = `An interaction was over 3 s old before group "${group}" could answer it.`;
      broker.losses.record('interaction-expired', 1, `${reason} Keep a second handler running during restarts.`);
    },
  };
}
