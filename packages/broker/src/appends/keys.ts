import type { BrokerDeps } from '../deps.ts';
import { rostersKey } from '../streams/rosters.ts';

/**
 * The keys of every script that writes to a partition.
 * - writers (hash): `at:<generation>:<shard>` is "token position", `note:<generation>:<shard>` the writer's note,
 *   `live` the generation whose events count, and `reshard` "phase generation oldCount" while another runs beside it.
 * - trail (list), shadow (list) and overlap (hash) exist only during a reshard: see overlap.ts.
 */
export function writeKeys(link: BrokerDeps, partition: number): string[] {
  const { keys } = link;
  return [
    keys.stream('events', partition),
    keys.stream('interactions', partition),
    rostersKey(link, partition),
    keys.readers('events', partition),
    ...['writers', 'trail', 'shadow', 'overlap'].map((name) => keys.inPartition(name, partition)),
  ];
}

/** Names the keys above in Lua. */
export const WRITE_KEYS_LUA =
  'local events, interactions, rosters, readers, writers, trail, shadow, overlap = unpack(KEYS)';
