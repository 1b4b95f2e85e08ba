import { alternate } from '../measure.ts';
import type { Report } from '../report.ts';
import { type Contender, discordJsClient, peer, shardyard } from './contenders.ts';
import type { Load } from './loads.ts';
import { type Figures, measurePipeline } from './measure-pipeline.ts';

const OURS = 'Shardyard, with the cache';
const PEER = '@discordjs/ws + brokers, no cache';

/** Measures all contenders on their default settings, and prints a table. Each of the `variants` adds a row. */
export async function compare(
  report: Report,
  rounds: number,
  load: Load,
  variants: Readonly<Record<string, Contender>> = {},
): Promise<Record<'ours' | 'peer', Figures>> {
  const figures = await alternate(rounds, {
    [OURS]: () => measurePipeline(() => shardyard(), load),
    [PEER]: () => measurePipeline(() => peer('discordjs'), load),
    'One discord.js client, with its cache': () => measurePipeline(discordJsClient, load),
    'No logic': () => measurePipeline(() => peer('no-logic'), load),
    ...Object.fromEntries(Object.entries(variants).map(([name, start]) => [name, () => measurePipeline(start, load)])),
  });
  const timed = <T>(cells: T[]): T[] => (load.perSecond ? cells : []);
  const title = load.perSecond ? `${load.perSecond} mixed events a second` : `a flood of ${load.count} mixed events`;
  report.table(
    `Socket to handler: ${title}, in µs of CPU per event`,
    ['', 'Total', "Share of the peer's", 'Gateway', 'Cache', 'Handler', 'Redis', ...timed(['p50 ms', 'p99 ms'])],
    Object.entries(figures).map(([name, { total, gateway, cache, handler, redis, p50, p99 }]) => [
      ...[name, total, total / figures[PEER].total, gateway, cache, handler, redis],
      ...timed([p50, p99]),
    ]),
  );
  return { ours: figures[OURS], peer: figures[PEER] };
}
