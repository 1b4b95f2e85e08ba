import { type CallResult, type FollowUpLog, type Host, type Peers, Singletons, type Tools } from '@shardyard/bot';
import type { Broker } from '@shardyard/broker';
import { GatewayClient } from '@shardyard/clients/gateway';
import { createRestClient, NotFoundError, type RestClient } from '@shardyard/clients/rest';
import type { Config } from '@shardyard/config';
import { createEventCaches } from '@shardyard/drc';
import type { RedisClient } from '@shardyard/redis';
import { redisCooldowns } from './commands/cooldowns.ts';
import type { HandlerMetrics } from './metrics.ts';
import { createModuleControl, instancesOfGroup } from './modules/reload-group.ts';
import { OutageWaits } from './outage-waits.ts';
import type { Watches } from './running/watches.ts';
import { redisStore } from './store.ts';
import { setTaskEnabled } from './tasks/task-schedule.ts';
import { redisTimers } from './tasks/timer-schedule.ts';
import { toMemberEvent } from './to-member-event.ts';

export interface HostDeps {
  readonly config: Config;
  readonly broker: Broker;
  readonly cacheRedis: RedisClient;
  readonly rest: RestClient;
  readonly log: Tools['log'];
  readonly watches: Watches;
  readonly metrics: HandlerMetrics;
  readonly emit: Host['emit'];
  /** Lists the user's modules that run in this process. */
  readonly moduleNames: () => readonly string[];
}

const INTERACTION_TOKEN_LIFETIME_MS = 15 * 60_000;
/** By then a quick response has left, so the write does not delay it. The command's own `cache` has the members. */
const SAVE_MEMBERS_DELAY_MS = 20;

/**
 * Creates a client of the REST proxy. It authenticates with PROXY_SECRET if that is set, and otherwise with the token.
 */
export function restClientFor(config: Config): RestClient {
  const token = config.PROXY_SECRET ? undefined : config.DISCORD_TOKEN;
  return createRestClient({ url: config.REST_URL, secret: config.PROXY_SECRET, token });
}

/** Sets the client's application id. It asks Discord through the REST proxy, so that a handler needs no bot token. */
export async function fetchApplicationId(rest: RestClient): Promise<void> {
  const { id } = await rest.makeRequest<{ id: string }>('GET', '/applications/@me');
  rest.applicationId = BigInt(id);
}

function createPeers(broker: Broker, group: string): Peers {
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

/**
 * Records which follow-up messages of an interaction have been sent. Redis errors are ignored on purpose, so that
 * follow-ups are still sent during an outage. At worst, a redelivered interaction sends a follow-up twice.
 */
function createFollowUpLog({ redis, keys }: Broker, group: string): FollowUpLog {
  const keyOf = (id: string, index: number): string => keys.named(`follow-ups:${group}:${id}:${index}`);
  return {
    find: async (id, index) => (await redis.get(keyOf(id, index)).catch(() => null)) ?? undefined,
    async add(id, index, messageId) {
      await redis.set(keyOf(id, index), messageId, 'PX', INTERACTION_TOKEN_LIFETIME_MS).catch(() => {});
    },
  };
}

/** Implements the `Host` through which `@shardyard/bot` reaches Redis, the REST proxy and the other instances. */
export function createHost(deps: HostDeps): Host {
  const { config, broker, cacheRedis, rest, log, watches, metrics, emit, moduleNames } = deps;
  const group = config.HANDLER_GROUP;
  const { cache, forEvent, saveMembers } = createEventCaches(cacheRedis, {
    prefix: config.REDIS_PREFIX,
    onLookup: metrics.onLookup,
    rest: (path) =>
      rest
        .makeRequest('GET', path)
        .catch((error) => (error instanceof NotFoundError ? undefined : Promise.reject(error))),
  });
  const outageWaits = new OutageWaits(broker);
  return {
    group,
    clock: broker.clock,
    cacheFor: (event) => outageWaits.wrap(forEvent(toMemberEvent(event))),
    saveMembers(event) {
      broker.clock.after(SAVE_MEMBERS_DELAY_MS, () => {
        // A handler may have changed `data` by now.
        const asReceived = toMemberEvent({ ...event, data: JSON.parse(event.json) });
        saveMembers(asReceived).catch((err) => log.debug({ err }, "An interaction's members were not cached."));
      });
    },
    tools: {
      rest,
      cache: outageWaits.wrap(cache),
      gateway: new GatewayClient(broker),
      store: redisStore(broker, outageWaits),
      log,
    },
    peers: createPeers(broker, group),
    cooldowns: outageWaits.wrap(redisCooldowns(broker, group)),
    followUps: createFollowUpLog(broker, group),
    singletons: new Singletons(broker.clock, log),
    timers: redisTimers(broker, group, outageWaits),
    modules: createModuleControl(broker, group, moduleNames),
    emit,
    watch: (request, signal) => watches.open(request, signal),
    setTaskEnabled: (name, isOn) => outageWaits.call(() => setTaskEnabled(broker, group, name, isOn)),
    isWaitingForRedis: () => outageWaits.isWaiting,
    onRouteFinished: metrics.onRouteFinished,
    onInteractionExpired() {
      const reason = `An interaction was over 3 s old before group "${group}" could answer it.`;
      broker.losses.record('interaction-expired', 1, `${reason} Keep a second handler running during restarts.`);
    },
  };
}
