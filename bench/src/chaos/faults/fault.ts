import { setTimeout as sleep } from 'node:timers/promises';
import type { ChaosStack } from '../chaos-stack.ts';
import type { SeededRandom } from '../seeded-random.ts';

/** Breaks something, waits, and then repairs it as an operator or supervisor would. Returns a detail for the log. */
export type Fault = (chaos: ChaosStack, random: SeededRandom) => Promise<string>;

/** Faults by name, in groups that say what may run at the same time. */
export interface Faults {
  /** Faults in our own processes and in Redis. One of these runs at a time. */
  readonly major?: Readonly<Record<string, Fault>>;
  /** Faults in connections and in Discord. One of these runs beside each major fault. */
  readonly minor?: Readonly<Record<string, Fault>>;
  /** No other fault runs beside one of these. */
  readonly alone?: Readonly<Record<string, Fault>>;
}

const seconds = (ms: number): string => `${(ms / 1_000).toFixed(1)} s`;

/** Sleeps for a random time, and returns that time as text for the log. */
export async function sleepBetween(random: SeededRandom, minMs: number, maxMs: number): Promise<string> {
  const ms = minMs + random.below(maxMs - minMs);
  await sleep(ms);
  return `for ${seconds(ms)}`;
}
