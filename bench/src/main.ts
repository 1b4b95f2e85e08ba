// The `npm run bench` command. Each folder with a scenario.ts is one benchmark. docs/performance.md has the method.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { Argument, Command } from 'commander';
import { Report, type Scenario } from './report.ts';

const scenarioFile = (name: string): URL => new URL(`./${name}/scenario.ts`, import.meta.url);
const ALL = readdirSync(new URL('.', import.meta.url)).filter((name) => existsSync(scenarioFile(name)));
/** The soak and the comparison with a release run only when they are named. */
const USUAL = ALL.filter((name) => name !== 'soak' && name !== 'release');

const program = new Command('npm run bench --')
  .addArgument(new Argument('[scenarios...]', 'what to measure').choices(ALL))
  .option('--rounds <count>', 'alternating runs behind each median', '3')
  .option('--json <file>', 'also save the figures')
  .parse();
const options = program.opts<{ rounds: string; json?: string }>();
const rounds = Number(options.rounds);
if (!Number.isInteger(rounds) || rounds < 1 || rounds > 100) program.error('--rounds takes a number from 1 to 100.');
if (process.platform !== 'linux') program.error('The benchmarks read CPU time from /proc. Run them on Linux.');

console.log(`${cpus().length} cores, ${cpus()[0]?.model}, Node ${process.version}, medians of ${rounds}`);
const report = new Report();
for (const name of program.args.length > 0 ? program.args : USUAL) {
  console.log(`\n## ${name}`);
  const scenario: { default: Scenario } = await import(scenarioFile(name).href);
  await scenario.default({ report, rounds });
}
if (options.json) writeFileSync(options.json, `${JSON.stringify(report, null, 2)}\n`);
process.exit(report.targets.every((target) => target.isMet) ? 0 : 1);
