import { type Clock, systemClock, withTimeout } from '@shardyard/async';
import { OperatorError } from '@shardyard/protocol';
import { type RedisClient, retryRedis } from '@shardyard/redis';
import type { Redact } from '@shardyard/service';
import { SILENT_LOG } from './silent-log.ts';

/** How long to keep trying when the connection reports errors. */
const FAILING_TIMEOUT_MS = 5_000;
/**
 * How long to wait when there is neither an error nor an answer. This wait is longer, because Redis may only be busy
 * with a large entry. An operator must still be able to run commands then.
 */
const SILENT_TIMEOUT_MS = 15_000;

/**
 * Waits until Redis answers a PING. If it does not answer in time, this throws an OperatorError that tells the operator
 * to check `variable`, such as `REDIS_URL`.
 */
export async function reachRedis(
  redis: RedisClient,
  variable: string,
  redact: Redact,
  clock: Clock = systemClock,
): Promise<void> {
  let connectionError: string | undefined;
  const rememberError = (error: NodeJS.ErrnoException): void => {
    connectionError = error.message || error.code || connectionError;
  };
  redis.on('error', rememberError);
  const stopRetrying = new AbortController();
  try {
    const answered = retryRedis({ clock, log: SILENT_LOG }, { doing: 'connecting', signal: stopRetrying.signal }, () =>
      redis.ping(),
    );
    await withTimeout(clock, FAILING_TIMEOUT_MS, 'Connecting', answered).catch((error: unknown) => {
      if (connectionError !== undefined) throw error;
      return withTimeout(clock, SILENT_TIMEOUT_MS - FAILING_TIMEOUT_MS, 'Connecting', answered);
    });
  } catch (cause) {
    const reason = redact(connectionError ?? 'no answer');
    throw new OperatorError(`Cannot reach Redis (${reason}). Check ${variable}, and that the server runs.`, { cause });
  } finally {
    stopRetrying.abort();
    redis.off('error', rememberError);
  }
}
