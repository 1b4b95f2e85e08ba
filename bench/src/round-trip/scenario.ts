import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import buildAll from '../../../tests/release/build-all.ts';
import { type Build, releases, workingTree } from '../../../tests/release/builds.ts';
import { alternate, percentile } from '../measure.ts';
import { shardyard } from '../pipeline/contenders.ts';
import type { Scenario } from '../report.ts';

const EVENTS_PER_SECOND = 1_000;
const WARM_UP_COMMANDS = 200;
const COMMANDS = 300;
/** This is no multiple of the time for which events are gathered, so commands arrive at every point of that time. */
const COMMAND_INTERVAL_MS = 47;

/** The milliseconds from a slash command to its response, while other events arrive at a steady rate. */
async function measureRoundTrip({ root }: Build): Promise<Record<'p50' | 'p99', number>> {
  const pipeline = await shardyard({ TEST_CLI: join(root, 'dist', 'cli.js') });
  try {
    const { commands, traffic, user, world } = pipeline.stack.simulator;
    await commands.waitFor('ping');
    traffic.start({ perSecond: EVENTS_PER_SECOND, mix: 'realistic' });
    const times: Promise<number>[] = [];
    while (times.length < WARM_UP_COMMANDS + COMMANDS) {
      const guildId = world.guildIds[times.length % world.guildIds.length];
      const interaction = user.with({ guildId }).command('ping');
      times.push(interaction.response().then(() => interaction.responseMs ?? Number.NaN));
      await sleep(COMMAND_INTERVAL_MS);
    }
    const measured = (await Promise.all(times)).slice(WARM_UP_COMMANDS);
    return { p50: percentile(measured, 0.5), p99: percentile(measured, 0.99) };
  } finally {
    await pipeline.close();
  }
}

/** Gathering events must not slow commands down, so they are compared with those of the first release. */
const scenario: Scenario = async ({ report, rounds }) => {
  const [release] = releases;
  if (!release) throw new Error('tests/release/releases.ts lists no release.');
  buildAll();
  const figures = await alternate(rounds, {
    'Working tree': () => measureRoundTrip(workingTree),
    'First release': () => measureRoundTrip(release),
  });
  report.table(
    "A command's round trip beside 1,000 mixed events a second, in ms",
    ['', 'p50', 'p99'],
    Object.entries(figures).map(([name, { p50, p99 }]) => [name, p50, p99]),
  );
  report.target('p50 of a command', figures['Working tree'].p50, { atMost: figures['First release'].p50 });
};

export default scenario;
