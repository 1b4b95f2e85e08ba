import { type Clock, systemClock, TimeoutError, withTimeout } from '@shardyard/async';
import { OperatorError } from '@shardyard/protocol';
import { kindOfRedisError, replyCodeOf, retryRedis, type ServerInfo } from '@shardyard/redis';
import { checkAbilities, type Redact, type RedisServer } from '@shardyard/service';
import { SILENT_LOG } from './silent-log.ts';

/** How long to keep trying when the connection reports errors. */
const FAILING_TIMEOUT_MS = 5_000;
/**
 * How long to wait when there is neither an error nor an answer. This wait is longer, because Redis may only be busy
 * with a large entry. An operator must still be able to run commands then.
 */
const SILENT_TIMEOUT_MS = 15_000;

/**
 * Waits until Redis answers, checks it as a service would, and returns the INFO of each master. It throws an
 * OperatorError if the server is a wrong one, or does not answer in time.
 */
export async function reachRedis(
  server: RedisServer,
  redact: Redact,
  clock: Clock = systemClock,
): Promise<ServerInfo[]> {
  const { redis, variable } = server;
  let lastError: string | undefined;
  const rememberError = (error: NodeJS.ErrnoException): void => {
    lastError = error.message || error.code || lastError;
  };
  redis.on('error', rememberError);
  const stopRetrying = new AbortController();
  const isFatal = (error: unknown): boolean => kindOfRedisError(error) === undefined;
  const options = { doing: 'connecting', signal: stopRetrying.signal, isFatal };
  try {
    const checked = retryRedis({ clock, log: SILENT_LOG }, options, () =>
      checkAbilities(server).catch((error: Error) => {
        if (replyCodeOf(error)) rememberError(error);
        throw error;
      }),
    );
    return await withTimeout(clock, FAILING_TIMEOUT_MS, 'Connecting', checked).catch((error: unknown) => {
      if (lastError !== undefined) throw error;
      return withTimeout(clock, SILENT_TIMEOUT_MS - FAILING_TIMEOUT_MS, 'Connecting', checked);
    });
  } catch (cause) {
    if (!(cause instanceof TimeoutError)) throw cause;
    const reason = redact(lastError ?? 'no answer');
    throw new OperatorError(`Cannot reach Redis (${reason}). Check ${variable}, and that the server runs.`, { cause });
  } finally {
    stopRetrying.abort();
    redis.off('error', rememberError);
  }
}
