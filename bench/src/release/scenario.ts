import { join } from 'node:path';
import type { Env } from '@shardyard/harness';
import buildAll from '../../../tests/release/build-all.ts';
import { type Build, releases, workingTree } from '../../../tests/release/builds.ts';
import * as gateway from '../gateway/contenders.ts';
import { flood, type Load } from '../gateway/flood.ts';
import { median, runRounds } from '../measure.ts';
import * as pipeline from '../pipeline/contenders.ts';
import { STEADY_5000 } from '../pipeline/loads.ts';
import { measurePipeline } from '../pipeline/measure-pipeline.ts';
import * as proxy from '../proxy/contenders.ts';
import { measureProxy } from '../proxy/throughput.ts';
import type { Scenario } from '../report.ts';

/** Runs one build, which `env` picks, and returns its microseconds of CPU for each event or request. */
type Measurement = (env: Env) => Promise<number>;

const gatewayUnder =
  (load: Load): Measurement =>
  async (env) =>
    1e6 / (await flood(gateway.shardyard(env), load)).eventsPerCpuSecond;

const MEASUREMENTS: Readonly<Record<string, Measurement>> = {
  'gateway, a flood of messages': gatewayUnder({ count: 60_000 }),
  'gateway, 5,000 mixed events a second': gatewayUnder({ count: 20_000, perSecond: 5_000, mix: 'realistic' }),
  proxy: async (env) => 1e6 / (await measureProxy(proxy.shardyard, env)).perCpuSecond,
  'socket to handler, 5,000 mixed events a second': async (env) =>
    (await measurePipeline(() => pipeline.shardyard(env), STEADY_5000)).total,
};

const envFor = ({ root }: Build): Env => ({ TEST_CLI: join(root, 'dist', 'cli.js') });

/**
 * Compares the working tree with the latest release. The release's own runs show the machine's noise, so the working
 * tree passes if its median is no worse than the release's worst run. Use `--rounds 7` or more: with fewer rounds,
 * equal builds often fail by chance.
 */
const scenario: Scenario = async ({ report, rounds }) => {
  const release = releases.at(-1);
  if (!release) throw new Error('tests/release/releases.ts lists no release.');
  buildAll();
  for (const [title, measure] of Object.entries(MEASUREMENTS)) {
    const runs = await runRounds(rounds, {
      Release: () => measure(envFor(release)),
      'Working tree': () => measure(envFor(workingTree)),
    });
    report.table(
      `Beside ${release.name}: ${title}, in µs of CPU each`,
      ['', 'Median', 'Lowest', 'Highest'],
      Object.entries(runs).map(([name, costs]) => [name, median(costs), Math.min(...costs), Math.max(...costs)]),
    );
    report.target(title, median(runs['Working tree']), { atMost: Math.max(...runs.Release) });
  }
};

export default scenario;
