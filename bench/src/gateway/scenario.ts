import zlib from 'node:zlib';
import { alternate } from '../measure.ts';
import type { Report, Scenario } from '../report.ts';
import { type Contender, peer, shardyard } from './contenders.ts';
import { type FloodFigures, flood, type Load } from './flood.ts';

const PEERS = { '@discordjs/ws + brokers': peer('discordjs'), '@discordeno/gateway + XADD': peer('discordeno') };

async function compare(
  report: Report,
  rounds: number,
  title: string,
  load: Load,
  others: Record<string, Contender> = {},
) {
  const contenders = Object.entries({ Shardyard: shardyard(), ...PEERS, ...others });
  const figures: Record<string, FloodFigures> = await alternate(
    rounds,
    Object.fromEntries(contenders.map(([name, contender]) => [name, () => flood(contender, load)])),
  );
  const best = Math.max(...Object.keys(PEERS).map((name) => figures[name]?.eventsPerCpuSecond ?? 0));
  report.table(
    `Gateway to Redis: ${title}, 2 shards, zlib-stream, metrics on`,
    ['', 'Events per CPU-second', 'Times the better peer', 'Redis µs per event', 'Peak MB'],
    Object.entries(figures).map(([name, { eventsPerCpuSecond, redisMicroseconds, peakMb }]) => [
      name,
      eventsPerCpuSecond,
      eventsPerCpuSecond / best,
      redisMicroseconds,
      peakMb,
    ]),
  );
  const { eventsPerCpuSecond = 0, peakMb = 0 } = figures.Shardyard ?? {};
  return { ratio: eventsPerCpuSecond / best, peakMb };
}

/** The CPU that it takes to move events from Discord's socket into Redis, beside two peers. */
const scenario: Scenario = async ({ report, rounds }) => {
  const messages = await compare(
    report,
    rounds,
    'a flood of 60,000 messages',
    { count: 60_000 },
    { 'No logic': peer('no-logic') },
  );
  const mixed = await compare(
    report,
    rounds,
    'a flood of 60,000 mixed events',
    { count: 60_000, mix: 'realistic' },
    {
      'Shardyard, no compression': shardyard({ GATEWAY_COMPRESSION: 'none' }),
      ...('createZstdDecompress' in zlib && {
        'Shardyard, zstd-stream': shardyard({ GATEWAY_COMPRESSION: 'zstd-stream' }),
      }),
    },
  );
  await compare(report, rounds, 'a steady 5,000 mixed events a second', {
    count: 20_000,
    perSecond: 5_000,
    mix: 'realistic',
  });
  report.target('times the better peer, on a flood of messages', messages.ratio, { atLeast: 5 });
  report.target('times the better peer, on a mixed flood', mixed.ratio, { atLeast: 5 });
  report.target('peak MB in a flood', Math.max(messages.peakMb, mixed.peakMb), { atMost: 200 });
};

export default scenario;
