import { Notify, TICK_MS, untilNextTick } from '@shardyard/async';
import type { BrokerDeps } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';

/** Catches an announcement that was missed, and a Redis that has lost data. */
const POLL_MS = 2 * TICK_MS;
const RETRY_MS = 250;

/** Reads something from Redis now, and again whenever its channel rings. Resolves after the first success. */
export function follow(
  link: BrokerDeps,
  channel: string,
  signal: AbortSignal,
  read: () => Promise<void>,
): Promise<void> {
  const bell = new Notify();
  const unsubscribe = link.subscriptions.add(channel, {
    onMessage: () => bell.notify(),
    onListening: () => bell.notify(),
  });
  return new Promise((resolve, reject) => {
    const keepReading = async (): Promise<void> => {
      while (!signal.aborted) {
        let waitMs = untilNextTick(link.clock, POLL_MS);
        await read().then(resolve, (error) => {
          logRedisError(link, error, `reading ${channel}`);
          waitMs = RETRY_MS;
        });
        await bell.wait(link.clock, waitMs, signal);
      }
      unsubscribe();
      reject(signal.reason);
    };
    void keepReading();
  });
}
