import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Env, waitFor } from '@shardyard/harness';
import { Dice } from './dice.ts';
import { type Fault, MAJOR_FAULTS, MINOR_FAULTS, SESSION_FAULTS } from './faults.ts';
import { type Rig, startRig } from './rig.ts';
import { type Finding, judge } from './verdict.ts';

export const ALL_FAULTS: Readonly<Record<string, Fault>> = { ...MAJOR_FAULTS, ...SESSION_FAULTS, ...MINOR_FAULTS };

const REST_BETWEEN_MS = 500;
const DRAIN_LIMIT_MS = 45_000;

/** Each step is the faults that strike together. */
export function* randomSteps(dice: Dice): Generator<string[], never> {
  const majors = dice.deal(Object.keys(MAJOR_FAULTS));
  const minors = dice.deal(Object.keys(MINOR_FAULTS));
  const sessions = dice.deal(Object.keys(SESSION_FAULTS));
  while (true) yield dice.below(6) === 0 ? [sessions.next().value] : [majors.next().value, minors.next().value];
}

async function inject(rig: Rig, seed: number, steps: readonly (readonly string[])[]): Promise<void> {
  for (const [index, names] of steps.entries()) {
    const strikes = names.map(async (name, place) => {
      // Dice of its own keep a fault's choices apart from the timing of the one beside it.
      const dice = new Dice(seed * 10_000 + index * 2 + place);
      await sleep(REST_BETWEEN_MS + dice.below(REST_BETWEEN_MS));
      const at = new Date().toISOString().slice(11, 23);
      console.log(`  ${at} ${name} ${await ALL_FAULTS[name]?.(rig, dice)}`);
    });
    for (const outcome of await Promise.allSettled(strikes)) if (outcome.status === 'rejected') throw outcome.reason;
    const dead = rig.stack.services.find((service) => !service.isRunning);
    if (dead) throw new Error(`A ${dead.name} process died by itself:\n${dead.output.slice(-2_000)}`);
  }
}

async function settle(rig: Rig): Promise<number> {
  await sleep(2 * REST_BETWEEN_MS);
  rig.load.stop();
  // If events are missing, the findings say so.
  await rig.drained(DRAIN_LIMIT_MS).catch((error: Error) => console.log(`  ${error.message}`));
  const { redis, keys } = rig.stack.broker;
  const deadLetters = await redis.xlen(keys.named('dead-letters:handlers'));
  if (deadLetters > 0) await rig.command('dead-letters', 'replay', '--all');
  await waitFor('a write to InfluxDB', () => rig.influx.received);
  return deadLetters;
}

/** Runs the steps under load and returns a finding for each guarantee. The logs of a run that fails are kept. */
export async function runChaos(seed: number, steps: readonly (readonly string[])[], env: Env = {}): Promise<Finding[]> {
  const rig = await startRig(seed, env);
  let findings: Finding[] | undefined;
  try {
    rig.load.start();
    await inject(rig, seed, steps);
    findings = await judge(rig, await settle(rig));
    return findings;
  } finally {
    if (!findings?.every(({ holds }) => holds) && !env.TEST_CLI) {
      const file = join(mkdtempSync(join(tmpdir(), 'shardyard-chaos-')), 'services.log');
      writeFileSync(
        file,
        rig.stack
          .output()
          .split('\n')
          .sort((a, b) => timeOf(a).localeCompare(timeOf(b)))
          .join('\n'),
      );
      console.log(`  The services' logs are in ${file}`);
    }
    await rig.close();
  }
}

const timeOf = (line: string): string => /"time":"([^"]+)/.exec(line)?.[1] ?? '';
