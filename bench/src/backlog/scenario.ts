import { join } from 'node:path';
import { readBacklog } from '@shardyard/broker';
import { startStack, waitFor } from '@shardyard/harness';
import { median, peakResidentMb } from '../measure.ts';
import type { Scenario } from '../report.ts';

const BACKLOG = 100_000;
/** Extra events, because the handler finishes or reads some while the commands are sent. */
const MARGIN = 15_000;
const COMMANDS = 30;

/** How long a slash command takes while the handler works through a backlog at full speed. */
const scenario: Scenario = async ({ report }) => {
  const stack = await startStack({ simulator: { guilds: 200 }, env: { BOT_DIR: join(import.meta.dirname, 'bot') } });
  try {
    const { simulator, broker } = stack;
    const handler = stack.service('handler');
    const lagOf = async (name: string): Promise<number> => {
      const { groups } = await readBacklog(broker);
      return groups.find(({ group, kind }) => group === name && kind === 'events')?.lag ?? 0;
    };
    await handler.stop();
    await simulator.traffic.flood(BACKLOG + MARGIN);
    const isBuilt = async () => (await lagOf('handlers')) >= BACKLOG + MARGIN && (await lagOf('cache')) === 0;
    await waitFor('the backlog', isBuilt);
    await handler.start();
    const times: number[] = [];
    for (const guildId of simulator.world.guildIds.slice(0, COMMANDS)) {
      const interaction = simulator.user.with({ guildId }).command('ping');
      await interaction.reply();
      times.push(interaction.responseMs ?? Number.NaN);
    }
    const left = await lagOf('handlers');
    report.table(
      `${COMMANDS} slash commands behind a backlog, with the handler busy throughout`,
      ['Backlog at the end', 'Median ms', 'Slowest ms', "Handler's peak MB"],
      [[left, median(times), Math.max(...times), peakResidentMb(handler.pid)]],
    );
    report.target('events still waiting', left, { atLeast: BACKLOG });
    report.target('slowest answer in ms', Math.max(...times), { atMost: 1_000 });
  } finally {
    await stack.close();
  }
};

export default scenario;
