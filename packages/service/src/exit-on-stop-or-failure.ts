import { systemClock } from '@shardyard/async';
import { EXIT_NEEDS_OPERATOR, OperatorError } from '@shardyard/protocol';
import type { Lifecycle } from './lifecycle.ts';
import type { Logger } from './logger.ts';
import { onStopRequest } from './stop-request.ts';

const EXIT_OK = 0;
const EXIT_FAILED = 1;

/**
 * Makes the process drain and exit on a stop request or an uncaught exception. A loop that dies in `runInBackground`
 * arrives here as an uncaught exception. Returns the function that handles such a failure, for `ServiceContext.fail`.
 */
export function exitOnStopOrFailure(lifecycle: Lifecycle, log: Logger): (error: unknown) => void {
  const { stopping } = lifecycle;

  /** Only the first call has an effect. It never rejects, because `drain` logs the failures of its steps. */
  const drainAndExit = async (exitCode: number): Promise<void> => {
    if (stopping.aborted) return;
    const isClean = await lifecycle.drain(systemClock, log);
    log.info('Stopped.');
    process.exit(exitCode === EXIT_OK && !isClean ? EXIT_FAILED : exitCode);
  };

  const fail = (error: unknown): void => {
    // A wait that the drain interrupts rejects with the signal's reason. That is not a failure.
    if (stopping.aborted && error === stopping.reason) return;
    // The message of an OperatorError says what to change, and a stack trace would only distract from it.
    if (error instanceof OperatorError) log.error(error.message);
    else log.error({ err: error }, 'The service failed.');
    void drainAndExit(error instanceof OperatorError ? EXIT_NEEDS_OPERATOR : EXIT_FAILED);
  };

  onStopRequest(() => void drainAndExit(EXIT_OK));
  process.on('uncaughtException', fail);
  // A bot module may forget to await a promise, and that must not stop the service.
  process.on('unhandledRejection', (error) => log.error({ err: error }, 'A promise failed and nothing handled it.'));
  return fail;
}
