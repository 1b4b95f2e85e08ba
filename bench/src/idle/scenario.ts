import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSeconds, residentMb } from '../measure.ts';
import { shardyard } from '../pipeline/contenders.ts';
import type { Scenario } from '../report.ts';

/** V8 goes on compiling and collecting for a minute after start-up, and the trimmer is as busy for half of it. */
const SETTLE_MS = 70_000;
const MEASURE_MS = 60_000;

const scenario: Scenario = async ({ report }) => {
  const pipeline = await shardyard();
  try {
    await sleep(SETTLE_MS);
    const processes = Object.entries(pipeline.processes).map(([name, { pid }]) => ({
      name,
      pid,
      from: cpuSeconds(pid),
    }));
    await sleep(MEASURE_MS);
    const rows = processes.map(
      ({ name, pid, from }) => [name, ((cpuSeconds(pid) - from) * 1e5) / MEASURE_MS, residentMb(pid)] as const,
    );
    report.table('An idle stack over a minute, metrics on', ['', '% of a core', 'Resident MB'], rows);
    report.target(
      '% of a core when idle, Redis included',
      rows.reduce((sum, [, percent]) => sum + percent, 0),
      { atMost: 2 },
    );
  } finally {
    await pipeline.close();
  }
};

export default scenario;
