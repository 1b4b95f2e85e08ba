import { type Clock, retry } from '@shardyard/async';
import { OperatorError } from '@shardyard/protocol';
import { RestError } from './errors.ts';

export interface RetryRestDeps {
  readonly clock: Clock;
  readonly log: { warn(fields: object, message: string): void };
  readonly stopping: AbortSignal;
}

/** Repeats a request until the REST proxy answers it. A 401 ends the retries, because only the operator can fix it. */
export function retryRest<Result>(deps: RetryRestDeps, request: () => Promise<Result>): Promise<Result> {
  return retry(request, {
    clock: deps.clock,
    signal: deps.stopping,
    backoff: { firstMs: 250, maxMs: 10_000 },
    onFailure(error) {
      if (error instanceof RestError && error.status === 401) {
        throw new OperatorError(`${error.message}\nCheck that PROXY_SECRET is the same here and in rest.`);
      }
      deps.log.warn({ problem: (error as Error).message }, 'Waiting for rest.');
    },
  });
}
