import { type Backoff, type Clock, retry } from '@shardyard/async';
import type { Log } from '@shardyard/protocol';
import { kindOfRedisError } from './errors.ts';

export interface RedisRetryOptions {
  /** The words after "Redis failed while" in the log, such as `reading events`. */
  readonly doing: string;
  /** Ends the retries. Without it they go on until the action succeeds. */
  readonly signal?: AbortSignal;
  /** The pauses between attempts. The default rises from 0.1 s to 1 s. */
  readonly backoff?: Backoff;
  /** Picks the errors that another attempt cannot fix. They are thrown to the caller. */
  readonly isFatal?: (error: unknown) => boolean;
}

/** Work that is stopped on purpose rejects with this error, which is the default reason of an AbortSignal. */
const isStop = (error: unknown): boolean => error instanceof DOMException && error.name === 'AbortError';

/**
 * Logs the failure of work on Redis that will be tried again. A lost connection gets only a debug line, because the
 * connection logs each outage once. An error that does not come from Redis is logged as an error, since nothing else
 * reports it.
 */
export function logRedisError({ log }: { readonly log: Log }, error: unknown, doing: string): void {
  const kind = kindOfRedisError(error);
  if (kind) log[kind === 'refusal' ? 'warn' : 'debug']({ err: error }, `Redis failed while ${doing}; trying again.`);
  else if (isStop(error)) log.debug({ err: error }, `Stopped while ${doing}.`);
  else log.error({ err: error }, `An unexpected error happened while ${doing}; trying again.`);
}

/**
 * Repeats work on Redis until it succeeds. Rejects with the signal's reason when the signal aborts. A failure is
 * logged, unless the attempt before it failed in the same way.
 *
 * A command may have run although its reply was lost, so the action must be safe to repeat.
 */
export function retryRedis<Result>(
  deps: { readonly clock: Clock; readonly log: Log },
  { doing, signal, backoff, isFatal }: RedisRetryOptions,
  action: (attempt: number) => Promise<Result>,
): Promise<Result> {
  let lastLogged: string | undefined;
  const onFailure = (error: unknown): void => {
    if (isFatal?.(error)) throw error;
    if (String(error) !== lastLogged) logRedisError(deps, error, doing);
    lastLogged = String(error);
  };
  return retry(action, { clock: deps.clock, signal, backoff, onFailure });
}
