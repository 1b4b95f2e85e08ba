import type { Scenario } from '../report.ts';
import { measureForwarding } from './forwarding.ts';
import { measureLoading, measureReadySeconds } from './loading.ts';

const RATES = [1_000, 5_000];

const scenario: Scenario = async ({ report, rounds }) => {
  const readySeconds = await measureReadySeconds(2_500, rounds);
  report.target('seconds until discord.js is ready with 2,500 guilds', readySeconds, { atMost: 5 });

  const small = await measureLoading(10_000, rounds);
  const large = await measureLoading(100_000, rounds);
  report.table(
    'Loading guilds into one shard of a bot',
    ['Guilds', 'Seconds', 'Gateway proxy CPU (s)', 'Redis CPU (s)', 'Gateway proxy peak (MB)'],
    [
      [10_000, small.seconds, small.proxyCpuSeconds, small.redisCpuSeconds, small.peakMb],
      [100_000, large.seconds, large.proxyCpuSeconds, large.redisCpuSeconds, large.peakMb],
    ],
  );
  report.target('peak MB of the gateway proxy with 100,000 guilds', large.peakMb, { atMost: 300 });
  report.target('time for 100,000 guilds over the time for 10,000', large.seconds / small.seconds, { atMost: 12 });

  const results = await measureForwarding(RATES, rounds);
  report.table(
    'Forwarding mixed events (µs of CPU per event)',
    ['Events a second', 'Gateway proxy', 'Added in Redis', 'discord.js behind it', 'discord.js on Discord'],
    results.map(({ perSecond, proxy, addedRedis, bot, directBot }) => [perSecond, proxy, addedRedis, bot, directBot]),
  );
  for (const { perSecond, proxy, bot } of results) {
    const what = `CPU of the gateway proxy over that of discord.js behind it, at ${perSecond} events a second`;
    report.target(what, proxy / bot, { atMost: 0.5 });
  }
};

export default scenario;
