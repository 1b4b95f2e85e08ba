import { fileURLToPath } from 'node:url';
import { Child, type TestRedis, waitFor } from '@shardyard/harness';
import { DISCORD_INTENTS } from '../intents.ts';
import { startUpstream } from '../upstream/upstream.ts';
import { withCacheStack } from './cache-stack.ts';

export interface Footprint {
  readonly perGuild: number;
  readonly perMember: number;
}

interface World {
  readonly guilds: number;
  readonly membersPerGuild: number;
}

const SHAPE = { shards: 1, channelsPerGuild: 18, rolesPerGuild: 10 };

const usedMemory = async ({ client }: TestRedis): Promise<number> =>
  Number(/used_memory:(\d+)/.exec(await client.info('memory'))?.[1]);

/** The memory of the cache's own Redis, once it holds this world. */
export function redisBytes(world: World): Promise<number> {
  return withCacheStack({ world: { ...SHAPE, ...world }, hasOwnRedis: true }, async ({ redis, cache, connect }) => {
    await connect();
    // The service stops first, so that the buffers of its Redis connection are not counted.
    await cache.stop();
    return usedMemory(redis);
  });
}

/** The heap of a discord.js client, once it holds this world. */
export async function discordJsBytes(world: World): Promise<number> {
  const upstream = await startUpstream({ ...SHAPE, ...world });
  const child = new Child({
    command: process.execPath,
    args: ['--expose-gc', fileURLToPath(new URL('./discordjs-heap.mjs', import.meta.url))],
    env: { DISCORD_API_URL: upstream.apiUrl, DISCORD_TOKEN: upstream.token, DISCORD_INTENTS },
  }).spawn();
  try {
    return Number(await waitFor('discord.js to load', () => /heap (\d+)/.exec(child.output)?.[1]));
  } finally {
    await Promise.all([child.kill(), upstream.close()]);
  }
}

/** Measures three simulated worlds of different sizes. Their differences give the cost of a guild and of a member. */
export async function footprint(bytesOf: (world: World) => Promise<number>): Promise<Footprint> {
  const base = await bytesOf({ guilds: 400, membersPerGuild: 1 });
  return {
    perGuild: ((await bytesOf({ guilds: 1_900, membersPerGuild: 1 })) - base) / 1_500,
    perMember: ((await bytesOf({ guilds: 400, membersPerGuild: 201 })) - base) / (400 * 200),
  };
}
