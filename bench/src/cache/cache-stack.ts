import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { readBacklog } from '@shardyard/broker';
import {
  Child,
  connectBroker,
  createService,
  type Env,
  startInfluxSink,
  startRedis,
  type TestRedis,
  waitFor,
} from '@shardyard/harness';
import { gatewayEnv, LENIENT, type World } from '../upstream/env.ts';
import { startUpstream, type Upstream } from '../upstream/upstream.ts';

export interface CacheStack {
  readonly upstream: Upstream;
  readonly broker: ReturnType<typeof connectBroker>;
  /** Where the cache lives. */
  readonly redis: TestRedis;
  readonly cache: Child;
  /** Starts the gateway, and waits until every guild is cached. */
  connect(): Promise<void>;
  /** Waits until the cache has applied all that the simulator has sent. */
  drained(): Promise<void>;
}

export interface CacheStackOptions {
  readonly world: World;
  readonly env?: Env;
  readonly hasOwnRedis?: boolean;
  /** Runs no-logic.mjs in place of the cache service. */
  readonly isNoLogic?: boolean;
}

const NO_LOGIC_SCRIPT = fileURLToPath(new URL('./no-logic.mjs', import.meta.url));
const FAR_FUTURE_ID = '99999999999999-0';
const MAX_WAIT_MS = 900_000;

/** Starts a simulator, Redis and the cache service, runs the work, and stops them all. Metrics are on. */
export async function withCacheStack<T>(
  { world, env: own, hasOwnRedis, isNoLogic }: CacheStackOptions,
  work: (stack: CacheStack) => Promise<T>,
): Promise<T> {
  const settings = { ...LENIENT, identifyWindowMs: 100, ...world };
  const [upstream, streams, sink] = await Promise.all([startUpstream(settings), startRedis(), startInfluxSink()]);
  const redis = hasOwnRedis ? await startRedis() : streams;
  const broker = connectBroker(streams.url);
  const env: Env = {
    ...gatewayEnv(upstream, streams, settings),
    GATEWAY_LARGE_THRESHOLD: '250',
    CACHE_REDIS_URL: redis.url,
    PROXY_SECRET: 'a secret for the benchmark',
    ...sink.env,
  };
  const queue = await createService('identify-queue', env);
  const gateway = await createService('gateway', { ...env, IDENTIFY_QUEUE_URL: queue.url });
  const streamKeys = Array.from({ length: broker.partitions }, (_, at) => broker.keys.stream('events', at));
  const service = isNoLogic ? undefined : await createService('cache', { ...env, ...own });
  const noLogicEnv = { REDIS_URL: streams.url, STREAMS: JSON.stringify(streamKeys) };
  const cache = service ?? new Child({ command: process.execPath, args: [NO_LOGIC_SCRIPT], env: noLogicEnv });
  async function drained(): Promise<void> {
    const sent = await upstream.call<number>('stats.dispatches');
    const isDone = async (): Promise<boolean> => {
      const { appended, groups } = await readBacklog(broker);
      return appended >= sent && groups.every(({ group, lag }) => group !== 'cache' || lag === 0);
    };
    // Asking often would add to the Redis CPU that is being measured.
    await waitFor('the cache to catch up', async () => (await isDone()) || sleep(250, false), MAX_WAIT_MS);
  }
  async function connect(): Promise<void> {
    await gateway.start();
    await upstream.call('gateway.ready', { timeoutMs: MAX_WAIT_MS });
    await drained();
  }
  try {
    // Streams are not trimmed until a handler group exists. This group counts as having read everything.
    for (const key of streamKeys) await broker.redis.xgroup('CREATE', key, 'none', FAR_FUTURE_ID, 'MKSTREAM');
    cache.spawn();
    await Promise.all([queue.start(), service?.ready()]);
    return await work({ upstream, broker, redis, cache, connect, drained });
  } finally {
    await broker.close();
    await Promise.all([gateway.kill(), queue.kill(), cache.kill(), upstream.close(), sink.close()]);
    await Promise.all([...new Set([streams, redis])].map((one) => one.close()));
  }
}
