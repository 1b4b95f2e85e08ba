import { fileURLToPath } from 'node:url';
import { Child, type TestRedis, waitFor } from '@shardyard/harness';
import { DISCORD_INTENTS } from '../intents.ts';
import { startUpstream } from '../upstream/upstream.ts';
import { withRig } from './rig.ts';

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

export function redisBytes(world: World): Promise<number> {
  return withRig({ world: { ...SHAPE, ...world }, hasOwnRedis: true }, async ({ redis, cache, connect }) => {
    await connect();
    // Its connection's buffers are no part of the cache.
    await cache.stop();
    return usedMemory(redis);
  });
}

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

/** Takes differences between three worlds, so that what an empty one costs drops out. */
export async function footprint(bytesOf: (world: World) => Promise<number>): Promise<Footprint> {
  const base = await bytesOf({ guilds: 400, membersPerGuild: 1 });
  return {
    perGuild: ((await bytesOf({ guilds: 1_900, membersPerGuild: 1 })) - base) / 1_500,
    perMember: ((await bytesOf({ guilds: 400, membersPerGuild: 201 })) - base) / (400 * 200),
  };
}
