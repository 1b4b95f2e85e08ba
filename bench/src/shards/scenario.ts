import { setTimeout as sleep } from 'node:timers/promises';
import { startStack, waitFor } from '@shardyard/harness';
import { alternate, cpuSeconds, residentMb } from '../measure.ts';
import type { Scenario } from '../report.ts';

type Figures = Record<'startSeconds' | 'startCpuSeconds' | 'idlePercent' | 'residentMb', number>;

/** Discord allows one Identify in each bucket every 5 s. A much shorter window lets us measure our own time. */
const WINDOW_MS = 100;
const SETTLE_MS = 10_000;
const IDLE_MS = 15_000;

async function measureShards(shards: number): Promise<Figures> {
  const stack = await startStack({
    services: ['identify-queue'],
    simulator: { shards, guilds: 5 * shards, maxConcurrency: 16, identifyWindowMs: WINDOW_MS, identifyBudget: 2_000 },
    env: { IDENTIFY_WINDOW_MS: String(WINDOW_MS) },
  });
  try {
    const startedAt = performance.now();
    const { pid } = (await stack.create('gateway')).spawn();
    await waitFor('every shard', () => stack.simulator.stats.identifies >= shards, 300_000);
    await stack.simulator.gateway.ready();
    const start = { startSeconds: (performance.now() - startedAt) / 1_000, startCpuSeconds: cpuSeconds(pid) };
    await sleep(SETTLE_MS);
    const from = cpuSeconds(pid);
    await sleep(IDLE_MS);
    if (stack.simulator.violations.count() > 0) throw new Error(JSON.stringify(stack.simulator.violations.counts()));
    return { ...start, idlePercent: ((cpuSeconds(pid) - from) * 1e5) / IDLE_MS, residentMb: residentMb(pid) };
  } finally {
    await stack.close();
  }
}

/** How a gateway's start time and memory grow from 100 shards to 1,000. */
const scenario: Scenario = async ({ report, rounds }) => {
  const figures = await alternate(rounds, { '100': () => measureShards(100), '1,000': () => measureShards(1_000) });
  report.table(
    `One gateway process, 5 guilds a shard, 16 identifies every ${WINDOW_MS} ms`,
    ['Shards', 'Seconds to start', 'CPU-seconds to start', '% of a core when idle', 'Resident MB'],
    Object.entries(figures).map(([shards, one]) => [
      shards,
      one.startSeconds,
      one.startCpuSeconds,
      one.idlePercent,
      one.residentMb,
    ]),
  );
  const [few, many] = [figures['100'], figures['1,000']];
  report.target('MB for each further idle shard', (many.residentMb - few.residentMb) / 900, { atMost: 0.5 });
  report.target('times the start time, for 10 times the shards', many.startSeconds / few.startSeconds, { atMost: 10 });
  report.target('times the CPU to start', many.startCpuSeconds / few.startCpuSeconds, { atMost: 10 });
};

export default scenario;
