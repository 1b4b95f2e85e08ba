import { type Clock, TICK_MS, untilNextTick } from '@shardyard/async';
import type { Poller } from '@shardyard/redis';

/** The result of one read: a batch, undefined if there is nothing for the caller, or 'fenced' after a takeover. */
export type ReadResult<Batch> = Batch | undefined | 'fenced';

/**
 * Repeats a read until it gives a batch, also during a Redis outage. Returns undefined once the lease has ended.
 *
 * The readers poll because they read with scripts, and a script cannot block. In return, a script can check a fencing
 * token and stop at the cache cursor. A blocking XREADGROUP would also need a connection for each Cluster hash slot.
 */
export async function pollStream<Batch>(
  poller: Poller,
  clock: Clock,
  leaseSignal: AbortSignal,
  read: () => Promise<ReadResult<Batch>>,
): Promise<Batch | undefined> {
  // A message on a channel normally starts the next read. The timed polls find the entries whose message was missed, and
  // those that another program added with a plain XADD.
  const intervalMs = (): number => untilNextTick(clock, TICK_MS);
  const result = await poller.run({ poll: read, intervalMs, signal: leaseSignal });
  return result === 'fenced' ? undefined : result;
}
