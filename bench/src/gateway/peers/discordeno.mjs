// A peer for the benchmark: Discordeno's gateway, which appends each event to a Redis stream.
import { createGatewayManager } from '@discordeno/gateway';
import { Redis } from 'ioredis';

const { GATEWAY_URL: url, DISCORD_TOKEN: token, DISCORD_INTENTS, REDIS_URL, SHARD_COUNT } = process.env;
const redis = new Redis(REDIS_URL, { enableAutoPipelining: true });
const sessionStartLimit = { maxConcurrency: 16, remaining: 1000, total: 1000, resetAfter: 0 };
await createGatewayManager({
  token,
  intents: Number(DISCORD_INTENTS),
  connection: { url, shards: Number(SHARD_COUNT), sessionStartLimit },
  transportCompression: 'zlib-stream',
  preferSnakeCase: true,
  resharding: { enabled: false },
  events: { message: (_shard, { t, d }) => t && redis.xadd('events', '*', 't', t, 'd', JSON.stringify(d)) },
}).spawnShards();
