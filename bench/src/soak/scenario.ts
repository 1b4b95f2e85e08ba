import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { median, residentMb } from '../measure.ts';
import { processesOf, shardyard } from '../pipeline/contenders.ts';
import type { Scenario } from '../report.ts';

const MINUTES = Number(process.env.SOAK_MINUTES) || 20;
const STEP_MS = 250;
const STEPS_PER_SAMPLE = 20;
const QUARTERS = [0, 1, 2, 3];

/** Runs steady traffic for a long time, and checks that no process's memory keeps growing. */
const scenario: Scenario = async ({ report }) => {
  const pipeline = await shardyard({ BOT_DIR: fileURLToPath(new URL('./bot', import.meta.url)) });
  try {
    const { simulator, broker } = pipeline.stack;
    const { traffic, user, world, stats, violations } = simulator;
    const samples = new Map(Object.keys(processesOf(pipeline)).map((name) => [name, [] as number[]]));
    const events = traffic.start({ perSecond: 1_000, mix: 'realistic' });
    const endsAt = performance.now() + MINUTES * 60_000;
    let asked = 0;
    for (; performance.now() < endsAt; asked++) {
      const person = user.with({ guildId: world.guildIds.at(-1 - (asked % 100)) });
      person.say('ping');
      person.command('ping');
      if (asked % 240 === 239) simulator.gateway.requestReconnect(0);
      await sleep(STEP_MS);
      if (asked % STEPS_PER_SAMPLE > 0) continue;
      for (const [name, { pid }] of Object.entries(processesOf(pipeline))) samples.get(name)?.push(residentMb(pid));
    }
    events.stop();
    const rows = [...samples].map(([name, sizes]) => ({
      name,
      sizes: QUARTERS.map((at) => median(sizes.slice((at * sizes.length) / 4, ((at + 1) * sizes.length) / 4))),
    }));
    report.table(
      `Resident MB over ${MINUTES} minutes: ${events.sent} events, ${2 * asked} questions, ${stats.botMessages} answers`,
      ['', ...QUARTERS.map((at) => `Minutes ${(at * MINUTES) / 4} to ${((at + 1) * MINUTES) / 4}`)],
      rows.map(({ name, sizes }) => [name, ...sizes]),
    );
    // Caches and heaps fill in the first quarter.
    for (const {
      name,
      sizes: [, second = 0, , last = 0],
    } of rows) {
      report.target(`% growth of ${name} from the second quarter to the last`, 100 * (last / second - 1), {
        atMost: 5,
      });
    }
    report.target('losses and broken rules', (await broker.losses.read()).length + violations.count(), { atMost: 0 });
  } finally {
    await pipeline.close();
  }
};

export default scenario;
