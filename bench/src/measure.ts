import { readdirSync, readFileSync } from 'node:fs';

/** CPU time of a process with all its threads, from the scheduler's own count. Linux only. */
export function cpuSeconds(pid: number | undefined): number {
  let nanoseconds = 0;
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    nanoseconds += Number(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ')[0]);
  }
  return nanoseconds / 1e9;
}

function statusMb(pid: number | undefined, field: string): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return (Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(status)?.[1]) * 1024) / 1e6;
}

export const residentMb = (pid: number | undefined): number => statusMb(pid, 'VmRSS');
export const peakResidentMb = (pid: number | undefined): number => statusMb(pid, 'VmHWM');

export function percentile(values: readonly number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * fraction))] ?? Number.NaN;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** Runs every contender once in each round, in alternating order, so that a noisy minute affects all of them alike. */
export async function runRounds<Name extends string, Result>(
  rounds: number,
  contenders: Record<Name, () => Promise<Result>>,
): Promise<Record<Name, Result[]>> {
  const runs = Object.entries<() => Promise<Result>>(contenders).map(([name, run]) => ({
    name,
    run,
    results: [] as Result[],
  }));
  for (let round = 0; round < rounds; round++) {
    for (const { run, results } of round % 2 === 0 ? runs : runs.toReversed()) results.push(await run());
  }
  return Object.fromEntries(runs.map(({ name, results }) => [name, results])) as Record<Name, Result[]>;
}

/** Like `runRounds`, but returns the median of each figure. */
export async function alternate<Name extends string, Figures extends Record<keyof Figures, number>>(
  rounds: number,
  contenders: Record<Name, () => Promise<Figures>>,
): Promise<Record<Name, Figures>> {
  const runs = Object.entries<Record<string, number>[]>(await runRounds(rounds, contenders));
  const mediansOf = (results: Record<string, number>[]): Record<string, number> =>
    Object.fromEntries(Object.keys(results[0] ?? {}).map((key) => [key, median(results.map((run) => run[key] ?? 0))]));
  return Object.fromEntries(runs.map(([name, results]) => [name, mediansOf(results)])) as Record<Name, Figures>;
}
