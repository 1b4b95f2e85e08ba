// A wrong CACHE_REDIS_URL may name a healthy Redis. A cache would find it empty and start a rebuild, and a handler or
// gateway proxy would read nothing from it. So a new instance compares its Redis with that of the running caches.
import { randomUUID } from 'node:crypto';
import { pause } from '@shardyard/async';
import { type Instance, OperatorError } from '@shardyard/protocol';
import { type RedisClient, retryRedis } from '@shardyard/redis';
import type { ServiceContext } from './service.ts';

type Context = ServiceContext<'REDIS_URL'>;

/** The Redis in which an instance expects the cache, and the names of the keys in it. */
export interface CacheLocation {
  readonly redis: RedisClient;
  readonly keys: { progress(partition: number): string };
}

/** `unknown` means that the running cache could not say, and that none of its keys was found. */
type Comparison = 'same' | 'different' | 'unknown';

const CALL_TIMEOUT_MS = 1_000;
const TEST_KEY_TTL_MS = 10_000;
const PAUSE_MS = 250;
/** A Redis that restarts or fails over can lose one test key, so one difference proves nothing. */
const ATTEMPTS_BEFORE_REPORT = 4;
const PAUSE_AFTER_REPORT_MS = 2_500;
const ADVICE =
  'The running cache service uses another Redis than this instance. Give both the same CACHE_REDIS_URL. ' +
  'To move the cache, stop every cache instance first.';

/** Lets new instances compare their Redis with this cache's. */
export function answerCacheTests({ broker }: Context, { redis, keys }: CacheLocation): void {
  broker.calls.answer('cache.write-test-key', async () => {
    const key = `${keys.progress(0)}:test:${randomUUID()}`;
    await redis.set(key, '', 'PX', TEST_KEY_TTL_MS);
    return key;
  });
}

/** Returns undefined if that instance is not working as a cache. */
async function compareWith(
  { broker: { calls } }: Context,
  { redis, keys }: CacheLocation,
  cache: Instance,
): Promise<Comparison | undefined> {
  const [written] = await calls.callEach([cache], 'cache.write-test-key', undefined, CALL_TIMEOUT_MS);
  if (written?.ok) return (await redis.exists(written.value)) ? 'same' : 'different';
  // An older release does not know that call, and a full Redis refuses the write. But every partition that a cache
  // holds has a progress key.
  const [status] = await calls.callEach([cache], 'status', undefined, CALL_TIMEOUT_MS);
  const partitions = status?.ok ? (status.value.reports.cache?.partitions ?? []) : [];
  if (partitions.length === 0) return undefined;
  const found = await Promise.all(partitions.map((partition) => redis.exists(keys.progress(partition))));
  return found.includes(1) ? 'same' : 'unknown';
}

async function compareWithRunningCaches(context: Context, location: CacheLocation): Promise<Comparison> {
  const { broker, instance } = context;
  // This proves that the Redis answers, also when no cache is running.
  await location.redis.exists(location.keys.progress(0));
  const caches = (await broker.instances()).filter(
    ({ service, seat }) => service === 'cache' && seat !== instance.seat,
  );
  const results = await Promise.all(caches.map((cache) => compareWith(context, location, cache)));
  return (['same', 'different', 'unknown'] as const).find((result) => results.includes(result)) ?? 'same';
}

/**
 * Waits until the cache's Redis answers, and is the one that the running caches use.
 *
 * A cache with another Redis throws an OperatorError. If it waited, it would take over as soon as the good cache
 * restarts. The other services wait, because they may be deployed first when the cache is moved on purpose.
 */
export async function waitForSameCache(context: Context, location: CacheLocation): Promise<void> {
  const { broker, clock, instance, log, stopping } = context;
  let waitingFor: string | undefined = "the cache's Redis";
  context.addReadinessCheck(() => waitingFor);
  const options = { doing: "checking the cache's Redis", signal: stopping };
  let differences = 0;
  for (let attempt = 1; ; attempt++) {
    const result = await retryRedis(broker, options, () => compareWithRunningCaches(context, location));
    if (result === 'same') break;
    differences = result === 'different' ? differences + 1 : 0;
    if (differences >= ATTEMPTS_BEFORE_REPORT && instance.service === 'cache') throw new OperatorError(ADVICE);
    if (attempt === ATTEMPTS_BEFORE_REPORT) {
      log.warn(ADVICE);
      waitingFor = `the cache's Redis: ${ADVICE}`;
    }
    await pause(clock, attempt < ATTEMPTS_BEFORE_REPORT ? PAUSE_MS : PAUSE_AFTER_REPORT_MS, stopping);
  }
  waitingFor = undefined;
}
