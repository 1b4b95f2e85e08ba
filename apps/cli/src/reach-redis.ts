import { type Clock, retry, systemClock, withTimeout } from '@shardyard/async';
import { OperatorError } from '@shardyard/protocol';
import type { RedisClient } from '@shardyard/redis';
import type { Redact } from '@shardyard/service';

const FAILING_LIMIT_MS = 5_000;
/** A server that is only silent may be busy with a large entry, which is when an operator needs it most. */
const SILENT_LIMIT_MS = 15_000;

/** Throws an OperatorError, naming the variable, unless Redis answers in time. */
export async function reachRedis(
  redis: RedisClient,
  variable: string,
  redact: Redact,
  clock: Clock = systemClock,
): Promise<void> {
  let problem: string | undefined;
  const note = (error: NodeJS.ErrnoException): void => {
    problem = error.message || error.code || problem;
  };
  redis.on('error', note);
  const givenUp = new AbortController();
  try {
    const answered = retry(() => redis.ping(), { clock, signal: givenUp.signal });
    await withTimeout(clock, FAILING_LIMIT_MS, 'Connecting', answered).catch((error: unknown) => {
      if (problem !== undefined) throw error;
      return withTimeout(clock, SILENT_LIMIT_MS - FAILING_LIMIT_MS, 'Connecting', answered);
    });
  } catch {
    const cause = redact(problem ?? 'no answer');
    throw new OperatorError(`Cannot reach Redis (${cause}). Check ${variable}, and that the server runs.`);
  } finally {
    givenUp.abort();
    redis.off('error', note);
  }
}
