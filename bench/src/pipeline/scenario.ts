import type { Scenario } from '../report.ts';
import { compare } from './compare.ts';
import { shardyard } from './contenders.ts';
import { STEADY_1000, STEADY_5000 } from './loads.ts';

/** The CPU and delay of the whole way from Discord's socket to a handler, at a steady load and beside the peers. */
const scenario: Scenario = async ({ report, rounds }) => {
  const low = await compare(report, rounds, STEADY_1000, {
    // This is what would remain if the work for each partition cost nothing.
    'Shardyard, with one partition': () => shardyard({ BROKER_PARTITIONS: '1' }),
  });
  const high = await compare(report, rounds, STEADY_5000);
  report.target("share of the peer's CPU at 1,000 a second", low.ours.total / low.peer.total, { atMost: 0.7 });
  report.target("share of the peer's CPU at 5,000 a second", high.ours.total / high.peer.total, { atMost: 0.9 });
  report.target("ms above the peer's p99 at 1,000 a second", low.ours.p99 - low.peer.p99, { atMost: 50 });
};

export default scenario;
