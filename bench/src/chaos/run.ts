import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Env, waitFor } from '@shardyard/harness';
import { type ChaosStack, startChaosStack } from './chaos-stack.ts';
import { ALL_FAULTS, faultsIn } from './faults/all.ts';
import { checkGuarantees, type Finding } from './guarantees.ts';
import { SeededRandom } from './seeded-random.ts';

const PAUSE_BETWEEN_MS = 500;
const DRAIN_LIMIT_MS = 45_000;

/** Yields steps without end. A step is a list of faults that run at the same time. */
export function* randomSteps(random: SeededRandom): Generator<string[], never> {
  const majors = random.shuffled(Object.keys(faultsIn('major')));
  const minors = random.shuffled(Object.keys(faultsIn('minor')));
  const lone = random.shuffled(Object.keys(faultsIn('alone')));
  while (true) yield random.below(6) === 0 ? [lone.next().value] : [majors.next().value, minors.next().value];
}

async function inject(chaos: ChaosStack, seed: number, steps: readonly (readonly string[])[]): Promise<void> {
  for (const [index, names] of steps.entries()) {
    const injections = names.map(async (name, indexInStep) => {
      // Each fault has its own generator, so its choices do not depend on the timing of the other fault in the step.
      const random = new SeededRandom(seed * 10_000 + index * 2 + indexInStep);
      await sleep(PAUSE_BETWEEN_MS + random.below(PAUSE_BETWEEN_MS));
      const at = new Date().toISOString().slice(11, 23);
      console.log(`  ${at} ${name} ${await ALL_FAULTS[name]?.(chaos, random)}`);
    });
    for (const outcome of await Promise.allSettled(injections)) if (outcome.status === 'rejected') throw outcome.reason;
    const dead = chaos.stack.services.find((service) => !service.isRunning);
    if (dead) throw new Error(`A ${dead.name} process died by itself:\n${dead.output.slice(-2_000)}`);
    chaos.libraryBot.checkIsRunning();
  }
}

/** Stops the traffic, waits for the handlers, and replays the dead letters. Returns how many dead letters there were. */
async function finishAndReplay(chaos: ChaosStack): Promise<number> {
  await sleep(2 * PAUSE_BETWEEN_MS);
  chaos.load.stop();
  // If events are missing, the findings say so.
  await chaos.drained(DRAIN_LIMIT_MS).catch((error: Error) => console.log(`  ${error.message}`));
  const { redis, keys } = chaos.stack.broker;
  const deadLetters = await redis.xlen(keys.named('dead-letters:handlers'));
  if (deadLetters > 0) await chaos.command('dead-letters', 'replay', '--all');
  await waitFor('a write to InfluxDB', () => chaos.influx.received);
  return deadLetters;
}

/** Runs the steps under load and returns a finding for each guarantee. The logs of a run that fails are kept. */
export async function runChaos(seed: number, steps: readonly (readonly string[])[], env: Env = {}): Promise<Finding[]> {
  const chaos = await startChaosStack(seed, env);
  let findings: Finding[] | undefined;
  try {
    chaos.load.start();
    await inject(chaos, seed, steps);
    findings = await checkGuarantees(chaos, await finishAndReplay(chaos));
    return findings;
  } finally {
    if (!findings?.every(({ holds }) => holds) && !env.TEST_CLI) {
      const file = join(mkdtempSync(join(tmpdir(), 'shardyard-chaos-')), 'services.log');
      writeFileSync(
        file,
        chaos.stack
          .output()
          .split('\n')
          .sort((a, b) => timeOf(a).localeCompare(timeOf(b)))
          .join('\n'),
      );
      console.log(`  The services' logs are in ${file}`);
    }
    await chaos.close();
  }
}

const timeOf = (line: string): string => /"time":"([^"]+)/.exec(line)?.[1] ?? '';
