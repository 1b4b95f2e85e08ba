import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { compileFunction, runInNewContext } from 'node:vm';
import { type Clock, withTimeout } from '@shardyard/async';
import type { EvalResult } from '@shardyard/protocol';
import { asFunctionBody, GUARD_NAME } from './function-body.ts';

const TIMEOUT_MS = 10_000;
/** How long the code may block the event loop. A service that is blocked for long cannot renew its leases. */
const MAX_BUSY_MS = 1_000;
const BUSY_MESSAGE = `Stopped: the code kept the process busy for ${MAX_BUSY_MS} ms.`;
const MAX_PRINTED_LINES = 1_000;

/** Long strings are not shortened here, because redaction would not recognise a secret that was cut in two. */
const formatValue = (value: unknown): string =>
  typeof value === 'string' ? value : inspect(value, { depth: 3, maxStringLength: null, breakLength: 100 });

/**
 * Creates the function that the evaluated code calls in every loop iteration and function call. It stops the code by
 * throwing, when the event loop has been blocked for too long or the eval has already failed.
 */
function createGuard(clock: Clock, hasFailed: () => boolean): () => void {
  let busySince: number | undefined;
  return () => {
    if (busySince === undefined) {
      busySince = clock.now();
      // This callback runs only when the event loop is free again.
      setImmediate(() => {
        busySince = undefined;
      });
    }
    if (hasFailed()) throw new Error('Stopped: this eval has failed.');
    if (clock.now() - busySince >= MAX_BUSY_MS) throw new Error(BUSY_MESSAGE);
  };
}

/**
 * Wraps `setTimeout` or `setInterval`. If a callback throws, its timer is cancelled and the error goes to `onError`.
 * Without this, the error would be an uncaught exception and end the service.
 */
function withErrorHandler(
  schedule: (run: () => void, ms?: number) => NodeJS.Timeout,
  onError: (error: unknown) => void,
) {
  return (callback: (...args: unknown[]) => void, ms?: number, ...args: unknown[]): NodeJS.Timeout => {
    const timer = schedule(() => {
      try {
        callback(...args);
      } catch (error) {
        clearTimeout(timer);
        onError(error);
      }
    }, ms);
    return timer;
  };
}

/**
 * Runs the code of an `/eval` command, with `scope` as its variables. This is not a sandbox: the limits only keep a
 * mistake from hanging the service.
 *
 * V8's own timeout stops code that runs before the first `await`. That timeout is not safe to use after an `await`.
 * So the code is also rewritten to call a guard function, which throws when the code must stop.
 */
export async function evaluate(
  code: string,
  scope: Readonly<Record<string, unknown>>,
  clock: Clock,
): Promise<EvalResult> {
  const printed: string[] = [];
  const print = (...values: unknown[]): void => {
    if (printed.length < MAX_PRINTED_LINES) printed.push(values.map(formatValue).join(' '));
  };
  let hasFailed = false;
  const variables = {
    require: createRequire(join(process.cwd(), 'eval.js')),
    console: { log: print, info: print, warn: print, error: print, debug: print },
    setTimeout: withErrorHandler(setTimeout, print),
    setInterval: withErrorHandler(setInterval, print),
    ...scope,
    [GUARD_NAME]: createGuard(clock, () => hasFailed),
  };
  try {
    const source = `return (async () => {${asFunctionBody(code)}\n})()`;
    const compiled = compileFunction(source, Object.keys(variables), { filename: 'eval' });
    const begin = (): unknown => compiled(...Object.values(variables));
    // `runInNewContext` is used only for its timeout. The code itself runs in this process's own context.
    // The timeout is twice the limit, so that the guard normally stops the code first.
    const running: Promise<unknown> = runInNewContext('begin()', { begin }, { timeout: 2 * MAX_BUSY_MS });
    const value = formatValue(await withTimeout(clock, TIMEOUT_MS, 'The code', running));
    return { ok: true, text: [...printed, value].join('\n') };
  } catch (error) {
    hasFailed = true;
    const wasBusy = (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    return { ok: false, text: [...printed, wasBusy ? BUSY_MESSAGE : formatValue(error)].join('\n') };
  }
}
