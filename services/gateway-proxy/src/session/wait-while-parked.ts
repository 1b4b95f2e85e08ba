import { pause } from '@shardyard/async';
import { logRedisError } from '@shardyard/redis';
import type { BotShard } from '../bot-shard.ts';
import type { ProxyDeps } from '../proxy-deps.ts';

const POLL_MS = 500;
/** A bot that closes its socket in order to resume is back within this time. */
const CLOSED_WAIT_MS = 2_000;
/** A bot whose instance has died needs longer to reach another one. */
const SILENT_WAIT_MS = 15_000;

/**
 * Waits while a newer session has this session's shard. Resolves when that session is gone, or when the signal aborts.
 *
 * The older socket stays open meanwhile and gets no events. If it were closed, its library would reconnect and take
 * the shard back.
 */
export async function waitWhileParked(deps: ProxyDeps, shard: BotShard, signal: AbortSignal): Promise<void> {
  let lastSeen = '';
  let unchangedMs = 0;
  while (!signal.aborted) {
    try {
      const all = await deps.progressStore.readHolders({ shard, kind: 'events' });
      const holders = all.filter(({ isReplaced }) => !isReplaced);
      const seen = holders.map(({ seenAt }) => seenAt).join();
      unchangedMs = seen === lastSeen ? unchangedMs + POLL_MS : 0;
      lastSeen = seen;
      // If there is no holder, Redis has lost the record. A session that is alive saves it again.
      const isClosed = holders.length > 0 && holders.every(({ isClosedByBot }) => isClosedByBot);
      if (unchangedMs >= (isClosed ? CLOSED_WAIT_MS : SILENT_WAIT_MS)) return;
    } catch (error) {
      // The newer session cannot save its record during an outage either, so this time does not count.
      unchangedMs = 0;
      logRedisError(deps, error, 'watching the newer process of a bot');
    }
    await pause(deps.clock, POLL_MS, signal);
  }
}
