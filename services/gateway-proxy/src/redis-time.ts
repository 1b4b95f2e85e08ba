import type { BrokerDeps } from '@shardyard/broker';

/** Entry ids come from Redis's clock. So a time that is compared with them must come from there too. */
export async function readRedisTime({ redis }: BrokerDeps): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
}
