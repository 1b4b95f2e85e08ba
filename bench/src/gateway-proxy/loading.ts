import { once } from 'node:events';
import { WebSocket } from 'ws';
import { DISCORD_INTENTS } from '../intents.ts';
import { cpuSeconds, median, peakResidentMb } from '../measure.ts';
import { type ProxyStack, withProxyStack } from './proxy-stack.ts';

export type Loading = Record<'seconds' | 'proxyCpuSeconds' | 'redisCpuSeconds' | 'peakMb', number>;

const GUILDS_PER_REAL_SHARD = 1_250;
const MAX_LOAD_MS = 180_000;

const shardsFor = (guilds: number): number => Math.ceil(guilds / GUILDS_PER_REAL_SHARD);

/** The median time from `login` to ready. Each round starts a new gateway proxy process and a new bot process. */
export function measureReadySeconds(guilds: number, rounds: number): Promise<number> {
  return withProxyStack({ guilds, shards: shardsFor(guilds) }, async ({ proxy, startBot }) => {
    const times: number[] = [];
    for (let round = 0; round < rounds; round++) {
      const bot = await startBot('proxy');
      times.push(bot.readySeconds);
      await bot.process.kill();
      await proxy.stop();
      await proxy.start();
    }
    return median(times);
  });
}

/** Identifies as one shard, and returns the seconds from then until the last guild. It parses no guild. */
async function receiveGuilds({ proxy, upstream }: ProxyStack, guilds: number): Promise<number> {
  const socket = new WebSocket(`${proxy.url.replace('http', 'ws')}/?v=10&encoding=json`);
  const send = (op: number, d: unknown): void => socket.send(JSON.stringify({ op, d }));
  const [hello] = await once(socket, 'message');
  const heartbeat = setInterval(() => send(1, null), JSON.parse(String(hello)).d.heartbeat_interval);
  const limit = setTimeout(() => socket.terminate(), MAX_LOAD_MS);
  const startedAt = performance.now();
  send(2, { token: upstream.token, intents: Number(DISCORD_INTENTS), properties: { browser: 'bench' } });
  let received = 0;
  socket.on('message', (data: Buffer) => {
    if (data.subarray(0, 40).includes('"GUILD_CREATE"') && ++received === guilds) socket.terminate();
  });
  await once(socket, 'close');
  clearInterval(heartbeat);
  clearTimeout(limit);
  if (received !== guilds) throw new Error(`The client got ${received} of ${guilds} guilds.`);
  return (performance.now() - startedAt) / 1_000;
}

/** Each round starts a new gateway proxy process. The times are medians, and the peak is the highest of any round. */
export function measureLoading(guilds: number, rounds: number): Promise<Loading> {
  return withProxyStack({ guilds, membersPerGuild: 2, shards: shardsFor(guilds) }, async (stack) => {
    const { proxy, redis } = stack;
    const runs: Loading[] = [];
    for (let round = 0; round < rounds; round++) {
      const before = { proxy: cpuSeconds(proxy.pid), redis: cpuSeconds(redis.pid) };
      runs.push({
        seconds: await receiveGuilds(stack, guilds),
        proxyCpuSeconds: cpuSeconds(proxy.pid) - before.proxy,
        redisCpuSeconds: cpuSeconds(redis.pid) - before.redis,
        peakMb: peakResidentMb(proxy.pid),
      });
      await proxy.stop();
      await proxy.start();
    }
    const all = (figure: keyof Loading): number[] => runs.map((run) => run[figure]);
    return {
      seconds: median(all('seconds')),
      proxyCpuSeconds: median(all('proxyCpuSeconds')),
      redisCpuSeconds: median(all('redisCpuSeconds')),
      peakMb: Math.max(...all('peakMb')),
    };
  });
}
