import { type Link, logRetry } from '@shardyard/broker';
import { Doorbell, ROUND_MS, untilNextRound } from '@shardyard/timing';

/** Catches an announcement that was missed, and a Redis that has lost data. */
const POLL_MS = 2 * ROUND_MS;
const RETRY_MS = 250;

/** Reads something from Redis now, and again whenever its channel rings. Resolves after the first success. */
export function follow(link: Link, channel: string, signal: AbortSignal, read: () => Promise<void>): Promise<void> {
  const bell = new Doorbell();
  const unsubscribe = link.subscriptions.add(channel, { onMessage: () => bell.ring(), onListening: () => bell.ring() });
  return new Promise((resolve, reject) => {
    const keepReading = async (): Promise<void> => {
      while (!signal.aborted) {
        let waitMs = untilNextRound(link.clock, POLL_MS);
        await read().then(resolve, (error) => {
          logRetry(link, error, `reading ${channel}`);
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
