import { waitFor } from '@shardyard/harness';
import type { SessionInfo } from '@shardyard/simulator';
import type { ChaosStack } from '../chaos-stack.ts';

export const liveSessions = (chaos: ChaosStack): SessionInfo[] =>
  chaos.stack.simulator.gateway.sessions().filter(({ connected }) => connected);

/** Waits until no reshard is running and every shard has loaded its guilds. Returns the shard count. */
export async function waitForOneShardSet(chaos: ChaosStack): Promise<number> {
  const isOneCompleteSet = (): boolean => {
    const sessions = liveSessions(chaos);
    return sessions.length > 0 && sessions.every(({ shardCount, loaded }) => loaded && shardCount === sessions.length);
  };
  await waitFor('one whole set of shards', isOneCompleteSet);
  return liveSessions(chaos).length;
}
