import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSeconds, residentMb } from '../measure.ts';
import { processesOf, shardyard } from '../pipeline/contenders.ts';
import type { Scenario } from '../report.ts';

/** V8 goes on compiling and collecting for a minute after start-up, and the trimmer runs often for the first 30 s. */
const SETTLE_MS = 70_000;
/** One full garbage collection adds a tenth to the figure of one minute, so three minutes are measured. */
const MINUTES = [1, 2, 3];

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** The CPU and memory that all five services and Redis use when no events arrive. */
const scenario: Scenario = async ({ report }) => {
  const pipeline = await shardyard();
  try {
    await sleep(SETTLE_MS);
    const processes = Object.entries(processesOf(pipeline)).map(([name, { pid }]) => ({
      name,
      pid,
      percents: [] as number[],
    }));
    for (const _ of MINUTES) {
      const before = processes.map(({ pid }) => cpuSeconds(pid));
      await sleep(60_000);
      for (const [at, { pid, percents }] of processes.entries())
        percents.push((cpuSeconds(pid) - (before[at] ?? 0)) / 0.6);
    }
    const mean = (percents: readonly number[]): number => sum(percents) / MINUTES.length;
    report.table(
      'An idle stack in % of a core, metrics on',
      ['', ...MINUTES.map((minute) => `Minute ${minute}`), 'Mean', 'Resident MB'],
      processes.map(({ name, pid, percents }) => [name, ...percents, mean(percents), residentMb(pid)]),
    );
    report.target('% of a core when idle, Redis included', sum(processes.map(({ percents }) => mean(percents))), {
      atMost: 4,
    });
  } finally {
    await pipeline.close();
  }
};

export default scenario;
