import type { Env, TestRedis } from '@shardyard/harness';
import type { SimulatorOptions } from '@shardyard/simulator';
import { DISCORD_INTENTS } from '../intents.ts';
import type { Upstream } from './upstream.ts';

export type World = SimulatorOptions & { readonly shards: number };

/** Shards start together, and a flood may delay a heartbeat without ending the run. */
export const LENIENT: SimulatorOptions = { maxConcurrency: 16, heartbeatGrace: Number.POSITIVE_INFINITY };

/** The variables that point a gateway at this simulator and Redis. */
export function gatewayEnv(upstream: Upstream, redis: TestRedis, world: World): Env {
  return {
    DISCORD_API_URL: upstream.apiUrl,
    DISCORD_TOKEN: upstream.token,
    DISCORD_INTENTS,
    REDIS_URL: redis.url,
    SHARD_COUNT: String(world.shards),
    IDENTIFY_WINDOW_MS: world.identifyWindowMs?.toString(),
  };
}
