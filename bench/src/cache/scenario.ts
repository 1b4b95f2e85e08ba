import { peer } from '../gateway/contenders.ts';
import { flood } from '../gateway/flood.ts';
import { alternate } from '../measure.ts';
import type { Report, Scenario } from '../report.ts';
import { discordJsBytes, footprint, redisBytes } from './memory.ts';
import { loadGuilds, longestBlockMs } from './scale.ts';
import { throughput } from './throughput.ts';

async function speed(report: Report, rounds: number): Promise<void> {
  const messages = { count: 60_000 };
  const mixed = { count: 60_000, mix: 'realistic' } as const;
  const figures = await alternate(rounds, {
    'Cache, messages': () => throughput(messages),
    '@discordjs/ws + brokers, messages': () => flood(peer('discordjs'), messages),
    '@discordeno/gateway + XADD, messages': () => flood(peer('discordeno'), messages),
    'No logic, messages': () => throughput(messages, { isNoLogic: true }),
    'Cache, mixed events': () => throughput(mixed),
    'Cache with presences on, mixed events': () => throughput(mixed, { env: { CACHE_TTLS: 'presences=on' } }),
  });
  const best = Math.max(
    figures['@discordjs/ws + brokers, messages'].eventsPerCpuSecond,
    figures['@discordeno/gateway + XADD, messages'].eventsPerCpuSecond,
  );
  report.table(
    "A flood of 60,000 events, metrics on. Redis's time includes the gateway's appends",
    ['', 'Events per CPU-second', 'Redis µs per event', 'Peak MB'],
    Object.entries(figures).map(([name, row]) => [name, row.eventsPerCpuSecond, row.redisMicroseconds, row.peakMb]),
  );
  const ratio = figures['Cache, messages'].eventsPerCpuSecond / best;
  report.target('times the better peer gateway, on messages', ratio, { atLeast: 3 });
}

async function size(report: Report): Promise<void> {
  const [ours, theirs] = [await footprint(redisBytes), await footprint(discordJsBytes)];
  report.table(
    'Bytes for a guild of 20 channels, 12 roles and 2 members, and for each further member with its user',
    ['', 'Per guild', 'Per member'],
    [
      ['Shardyard, in Redis', ours.perGuild, ours.perMember],
      ["discord.js, on each process's heap", theirs.perGuild, theirs.perMember],
    ],
  );
}

async function scale(report: Report): Promise<void> {
  const [small, large] = [await loadGuilds(10_000), await loadGuilds(100_000)];
  report.table(
    'Loading guilds of 5 channels, 5 roles and 3 members',
    ['Guilds', 'Seconds', 'Cache CPU-seconds', 'Redis CPU-seconds', 'Cache peak MB'],
    [
      { guilds: 10_000, ...small },
      { guilds: 100_000, ...large },
    ].map((row) => [row.guilds, row.seconds, row.cacheCpuSeconds, row.redisCpuSeconds, row.peakMb]),
  );
  const cpuOf = (run: typeof small): number => run.cacheCpuSeconds + run.redisCpuSeconds;
  report.target('CPU for ten times the guilds, as a multiple', cpuOf(large) / cpuOf(small), { atMost: 12 });
  report.target('peak MB while loading', Math.max(small.peakMb, large.peakMb), { atMost: 300 });
}

async function largeGuild(report: Report): Promise<void> {
  report.target('longest Redis command in ms, for a guild of 250,000', await longestBlockMs(250_000), { atMost: 50 });
}

/** The cache's speed, its size in Redis, and how it copes with many guilds and with one very large guild. */
const scenario: Scenario = async ({ report, rounds }) => {
  await speed(report, rounds);
  await size(report);
  await scale(report);
  await largeGuild(report);
};

export default scenario;
