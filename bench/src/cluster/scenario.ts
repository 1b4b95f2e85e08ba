import { alternate } from '../measure.ts';
import { shardyard } from '../pipeline/contenders.ts';
import { STEADY_5000 } from '../pipeline/loads.ts';
import { type Figures, measurePipeline } from '../pipeline/measure-pipeline.ts';
import type { Scenario } from '../report.ts';

const MASTER_COUNTS = [3, 6];
const ONE_SERVER = 'One server';
/** The 16 partitions do not fall evenly on the nodes, so the busiest node may have this many times an even share. */
const MAX_IMBALANCE = 1.5;

const nameOf = (masters: number): string => `${masters} masters`;

/** What a Redis Cluster adds to the cost of each event, and how well it spreads that cost. */
const scenario: Scenario = async ({ report, rounds }) => {
  const measure = (masters?: number) => (): Promise<Figures> =>
    measurePipeline(() => shardyard({}, masters), STEADY_5000);
  const figures = await alternate<string, Figures>(rounds, {
    [ONE_SERVER]: measure(),
    ...Object.fromEntries(MASTER_COUNTS.map((masters) => [nameOf(masters), measure(masters)])),
  });
  const oneServerCost = figures[ONE_SERVER]?.redis ?? Number.NaN;
  report.table(
    '5,000 mixed events a second, in µs of CPU per event',
    ['', 'Total', 'Redis', "Times one server's", 'Busiest node', "Its share of Redis's", 'p99 ms'],
    Object.entries(figures).map(([name, { total, redis, busiestNode, p99 }]) => [
      ...[name, total, redis, redis / oneServerCost, busiestNode, busiestNode / redis, p99],
    ]),
  );
  for (const masters of MASTER_COUNTS) {
    const { redis, busiestNode } = figures[nameOf(masters)] as Figures;
    report.target(`Redis's CPU on ${masters} masters, times one server's`, redis / oneServerCost, { atMost: 1.5 });
    report.target(`share of the busiest of ${masters}`, busiestNode / redis, { atMost: MAX_IMBALANCE / masters });
  }
};

export default scenario;
