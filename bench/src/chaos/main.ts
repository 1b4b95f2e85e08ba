// The `npm run chaos` command. docs/reliability.md describes it.
import { Command, InvalidArgumentError, Option } from 'commander';
import { ALL_FAULTS } from './faults/all.ts';
import type { Finding } from './guarantees.ts';
import { randomSteps, runChaos } from './run.ts';
import { applySabotage, SABOTAGES } from './sabotage.ts';
import { SeededRandom } from './seeded-random.ts';

const upTo =
  (max: number) =>
  (text: string): number => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It takes a whole number from 1 to ${max}.`);
  };

const options = new Command('npm run chaos --')
  .option('--seed <number>', 'the first seed', upTo(100_000), 1)
  .option('--seeds <count>', 'how many seeds to run, one after another', upTo(100), 1)
  .option('--faults <count>', 'the minimum number of faults for each seed', upTo(200), 24)
  .addOption(new Option('--only <faults...>', 'inject these, in order').choices(Object.keys(ALL_FAULTS)))
  .addOption(
    new Option(
      '--without <safeguards...>',
      'remove each safeguard for one run, and pass only if that run fails',
    ).choices(Object.keys(SABOTAGES)),
  )
  .parse()
  .opts<{ seed: number; seeds: number; faults: number; only?: string[]; without?: string[] }>();

function print(findings: readonly Finding[]): void {
  for (const { guarantee, holds, counts, details = [] } of findings) {
    const figures = Object.entries(counts).map(([name, count]) => `${name} ${count}`);
    console.log(`${holds ? 'holds ' : 'BROKEN'} ${guarantee}: ${figures.join(', ')}`);
    if (!holds) for (const detail of details.slice(0, 5)) console.log(`         ${detail}`);
  }
}

function stepsFor(seed: number): string[][] {
  if (options.only) return options.only.map((name) => [name]);
  const steps: string[][] = [];
  const allSteps = randomSteps(new SeededRandom(seed));
  while (steps.flat().length < options.faults) steps.push(allSteps.next().value);
  return steps;
}

async function runSeeds(): Promise<boolean> {
  const injected: string[] = [];
  const failed: number[] = [];
  for (let seed = options.seed; seed < options.seed + options.seeds; seed++) {
    const steps = stepsFor(seed);
    console.log(`\nSeed ${seed}`);
    const findings = await runChaos(seed, steps).catch((error: Error) => console.log(`BROKEN ${error.message}`));
    print(findings ?? []);
    injected.push(...steps.flat());
    if (!findings?.every(({ holds }) => holds)) failed.push(seed);
  }
  const kinds = `${new Set(injected).size} of ${Object.keys(ALL_FAULTS).length} kinds`;
  console.log(
    `\n${injected.length} faults of ${kinds}. ${failed.length > 0 ? `Failed seeds: ${failed}.` : 'All held.'}`,
  );
  return failed.length === 0;
}

async function runSabotages(names: readonly string[]): Promise<boolean> {
  let wereAllNoticed = true;
  for (const [name, sabotage] of Object.entries(SABOTAGES).filter(([name]) => names.includes(name))) {
    console.log(`\nWithout ${name}`);
    const { env, remove } = applySabotage(sabotage);
    const steps = sabotage.faults.map((fault) => [fault]);
    const findings = await runChaos(options.seed, steps, env).finally(remove);
    print(findings);
    const wasNoticed = sabotage.breaks.some((number) => !findings[number - 1]?.holds);
    console.log(wasNoticed ? 'A guarantee broke, as it must.' : 'THE RUN DID NOT NOTICE.');
    wereAllNoticed &&= wasNoticed;
  }
  return wereAllNoticed;
}

// Exiting ends every process that the harness has started.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));
process.exit((await (options.without ? runSabotages(options.without) : runSeeds())) ? 0 : 1);
