import { alternate } from '../measure.ts';
import type { Report, Scenario } from '../report.ts';
import { peer, shardyard } from './contenders.ts';
import { type Figures, type Load, measurePipeline } from './measure-pipeline.ts';

const OURS = 'Shardyard, with the cache';
const PEER = '@discordjs/ws + brokers, no cache';

async function compare(
  report: Report,
  rounds: number,
  title: string,
  load: Load,
  compression = 'zlib-stream',
): Promise<Figures & { share: number }> {
  const env = { GATEWAY_COMPRESSION: compression };
  const figures = await alternate(rounds, {
    [OURS]: () => measurePipeline(() => shardyard(env), load),
    [PEER]: () => measurePipeline(() => peer('discordjs', env), load),
    'No logic': () => measurePipeline(() => peer('no-logic', env), load),
  });
  const timed = <T>(cells: T[]): T[] => (load.perSecond ? cells : []);
  report.table(
    `Socket to handler: ${title}, compression ${compression}, in µs of CPU per event`,
    ['', 'Total', "Share of the peer's", 'Gateway', 'Cache', 'Handler', 'Redis', ...timed(['p50 ms', 'p99 ms'])],
    Object.entries(figures).map(([name, { total, gateway, cache, handler, redis, p50, p99 }]) => [
      ...[name, total, total / figures[PEER].total, gateway, cache, handler, redis],
      ...timed([p50, p99]),
    ]),
  );
  return { ...figures[OURS], share: figures[OURS].total / figures[PEER].total };
}

/** The CPU and delay of the whole way from Discord's socket to a handler, beside a peer. */
const scenario: Scenario = async ({ report, rounds }) => {
  const flood = await compare(report, rounds, 'a flood of 100,000 mixed events', { count: 100_000 });
  await compare(report, rounds, 'a flood of 100,000 mixed events', { count: 100_000 }, 'none');
  await compare(report, rounds, '5,000 mixed events a second', { count: 30_000, perSecond: 5_000 });
  const steady = await compare(report, rounds, '1,000 mixed events a second', { count: 15_000, perSecond: 1_000 });
  report.target("share of the peer's CPU per event, in a flood", flood.share, { atMost: 0.5 });
  report.target('p99 in ms at 1,000 events a second', steady.p99, { atMost: 10 });
};

export default scenario;
