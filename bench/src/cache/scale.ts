import { GatewayClient } from '@shardyard/clients/gateway';
import { createCache } from '@shardyard/drc';
import { cpuSeconds, peakResidentMb } from '../measure.ts';
import { withCacheStack } from './cache-stack.ts';

export interface Loading {
  readonly seconds: number;
  readonly cacheCpuSeconds: number;
  readonly redisCpuSeconds: number;
  readonly peakMb: number;
}

/** From the gateway's start until the last guild is cached. */
export function loadGuilds(guilds: number): Promise<Loading> {
  const world = { guilds, membersPerGuild: 2, shards: Math.ceil(guilds / 1_250) };
  return withCacheStack({ world }, async ({ cache, redis, connect }) => {
    const before = { at: performance.now(), cache: cpuSeconds(cache.pid), redis: cpuSeconds(redis.pid) };
    await connect();
    const figures = {
      seconds: (performance.now() - before.at) / 1000,
      cacheCpuSeconds: cpuSeconds(cache.pid) - before.cache,
      redisCpuSeconds: cpuSeconds(redis.pid) - before.redis,
      peakMb: peakResidentMb(cache.pid),
    };
    const cached = await createCache(redis.client).guilds.count();
    if (cached !== guilds) throw new Error(`The cache holds ${cached} of ${guilds} guilds.`);
    return figures;
  });
}

/** Redis's longest command while one guild is loaded, paged through, loaded again and left. */
export function longestBlockMs(members: number): Promise<number> {
  return withCacheStack({ world: { guilds: 1, guildSizes: [members], shards: 1 } }, async (stack) => {
    const { upstream, broker, redis, drained } = stack;
    const cache = createCache(redis.client);
    await redis.client.config('SET', 'slowlog-log-slower-than', '1000', 'slowlog-max-len', '100000');
    await stack.connect();
    const [guildId = ''] = await cache.guilds.ids();
    const gateway = new GatewayClient(broker);
    await gateway.send({ guildId }, { op: 8, d: { guild_id: guildId, query: '', limit: 0 } });
    let paged = 0;
    while ((await cache.members.count(guildId)) < members) await drained();
    await drained();
    for (let page = await cache.members.page(guildId); page.length > 0; ) {
      paged += page.length;
      page = await cache.members.page(guildId, { after: page.at(-1)?.user.id });
    }
    if (paged < members) throw new Error(`Paging found ${paged} of ${members} members.`);
    await upstream.call('actions.setOutage', guildId, true);
    await upstream.call('actions.setOutage', guildId, false);
    await upstream.call('actions.leaveGuild', guildId);
    await drained();
    if ((await cache.members.count(guildId)) > 0) throw new Error('The guild was not purged.');
    const slow = (await redis.client.slowlog('GET', -1)) as [id: number, at: number, microseconds: number][];
    return slow.reduce((longest, [, , microseconds]) => Math.max(longest, microseconds / 1000), 0);
  });
}
