import type { ChaosStack } from '../chaos-stack.ts';
import type { SeededRandom } from '../seeded-random.ts';
import type { Faults } from './fault.ts';
import { waitForOneShardSet } from './shard-set.ts';

/** Reshards while one set of sessions is that far behind. The command fails if the sets could not be aligned. */
async function reshard(
  chaos: ChaosStack,
  random: SeededRandom,
  lagging: 'old' | 'new',
  lagMs: number,
): Promise<string> {
  const { gateway } = chaos.stack.simulator;
  const from = await waitForOneShardSet(chaos);
  const to = random.pick([2, 3, 4, 5, 6, 8].filter((count) => count !== from));
  const laggingCount = lagging === 'old' ? from : to;
  gateway.lag(laggingCount, lagMs);
  const { code, output } = await chaos.command('reshard', String(to)).finally(() => gateway.lag(laggingCount, 0));
  if (code !== 0) throw new Error(`The reshard failed: ${output}`);
  chaos.expected.identifies += to;
  return `from ${from} to ${to}${lagMs > 0 ? `, ${lagMs} ms behind` : ''}`;
}

/** A longer lag would make the fault slow, and would let interactions expire. */
const randomLagMs = (random: SeededRandom): number => 500 + random.below(1_500);

/** Changes of the shard count. */
export const RESHARD_FAULTS: Faults = {
  major: {
    reshard: (chaos, random) => reshard(chaos, random, 'old', 0),
    'reshard-old-set-lags': (chaos, random) => reshard(chaos, random, 'old', randomLagMs(random)),
    'reshard-new-set-lags': (chaos, random) => reshard(chaos, random, 'new', randomLagMs(random)),
  },
};
