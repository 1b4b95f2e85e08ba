import { setTimeout as sleep } from 'node:timers/promises';
import { type Child, waitFor } from '@shardyard/harness';
import { cpuSeconds, median } from '../measure.ts';
import { type ProxyStack, withProxyStack } from './proxy-stack.ts';

/** CPU in microseconds per event. */
export interface Forwarding {
  readonly perSecond: number;
  readonly proxy: number;
  /** discord.js behind the gateway proxy, during the same seconds. */
  readonly bot: number;
  /** discord.js connected to Discord, which sends it smaller batches. */
  readonly directBot: number;
  /** Redis with the bot behind the gateway proxy, minus Redis with no bot there. */
  readonly addedRedis: number;
}

type Costs = Record<'proxy' | 'bot' | 'redis', number>;

const WORLD = { guilds: 1_000, shards: 1 };
const WARM_UP = { perSecond: 4_000, seconds: 5 };
/** V8 goes on compiling for a while after the rate has changed. */
const SETTLE_SECONDS = 8;
const ROUND_SECONDS = 6;

/** Sends one bot each rate in turn. Returns the median costs at each rate. */
async function measureBot(
  { upstream, proxy, redis }: ProxyStack,
  bot: Child,
  rates: readonly number[],
  rounds: number,
): Promise<Costs[]> {
  let sent = 0;
  async function deliver(perSecond: number, seconds: number): Promise<Costs> {
    const count = perSecond * seconds;
    const startMeter = ({ pid }: Child): (() => number) => {
      const before = cpuSeconds(pid);
      return () => ((cpuSeconds(pid) - before) * 1e6) / count;
    };
    const meters = { proxy: startMeter(proxy), bot: startMeter(bot), redis: startMeter(redis) };
    await upstream.call('traffic.start', { count, perSecond, mix: 'realistic' });
    sent += count;
    await sleep(seconds * 1_000);
    await waitFor('the bot to receive every event', () => bot.output.includes(`received ${sent}.`));
    return { proxy: meters.proxy(), bot: meters.bot(), redis: meters.redis() };
  }

  await deliver(WARM_UP.perSecond, WARM_UP.seconds);
  const results: Costs[] = [];
  for (const perSecond of rates) {
    await deliver(perSecond, SETTLE_SECONDS);
    const runs: Costs[] = [];
    for (let round = 0; round < rounds; round++) runs.push(await deliver(perSecond, ROUND_SECONDS));
    const medianOf = (name: keyof Costs): number => median(runs.map((run) => run[name]));
    results.push({ proxy: medianOf('proxy'), bot: medianOf('bot'), redis: medianOf('redis') });
  }
  return results;
}

/** Runs discord.js behind the gateway proxy, and then directly on Discord beside a stack that has no bot. */
export async function measureForwarding(rates: readonly number[], rounds: number): Promise<Forwarding[]> {
  const run = (connectTo: 'proxy' | 'discord'): Promise<Costs[]> =>
    withProxyStack(WORLD, async (stack) => measureBot(stack, (await stack.startBot(connectTo)).process, rates, rounds));
  const behindProxy = await run('proxy');
  const direct = await run('discord');
  return rates.map((perSecond, index) => {
    const [own, without] = [behindProxy[index], direct[index]] as [Costs, Costs];
    return { perSecond, proxy: own.proxy, bot: own.bot, directBot: without.bot, addedRedis: own.redis - without.redis };
  });
}
