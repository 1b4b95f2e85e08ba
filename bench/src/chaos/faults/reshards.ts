import type { Faults } from './fault.ts';
import { waitForOneShardSet } from './shard-set.ts';

/** Changes of the shard count. */
export const RESHARD_FAULTS: Faults = {
  major: {
    async reshard(chaos, random) {
      const from = await waitForOneShardSet(chaos);
      const to = random.pick([2, 3, 4, 5, 6, 8].filter((count) => count !== from));
      const { code, output } = await chaos.command('reshard', String(to));
      if (code !== 0) throw new Error(`The reshard failed: ${output}`);
      chaos.expected.identifies += to;
      return `from ${from} to ${to}`;
    },
  },
};
