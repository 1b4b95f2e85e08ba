import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { compileFunction, runInNewContext } from 'node:vm';
import { type Clock, withTimeout } from '@shardyard/async';
import type { EvalResult } from '@shardyard/protocol';
import { asFunctionBody, GUARD } from './rewrite.ts';

const LIMIT_MS = 10_000;
/** The service does nothing else while the code is busy, and must not miss its lease renewals. */
const BUSY_LIMIT_MS = 1_000;
const BUSY = `Stopped: the code kept the process busy for ${BUSY_LIMIT_MS} ms.`;
const MAX_PRINTED_LINES = 1_000;

/** Strings stay whole, because a secret that was cut short would escape redaction. */
const show = (value: unknown): string =>
  typeof value === 'string' ? value : inspect(value, { depth: 3, maxStringLength: null, breakLength: 100 });

/** Throws once the event loop has not turned for too long, or the eval was given up. */
function createGuard(clock: Clock, isGivenUp: () => boolean): () => void {
  let busySince: number | undefined;
  return () => {
    if (busySince === undefined) {
      busySince = clock.now();
      setImmediate(() => {
        busySince = undefined;
      });
    }
    if (isGivenUp()) throw new Error('Stopped: this eval has failed.');
    if (clock.now() - busySince >= BUSY_LIMIT_MS) throw new Error(BUSY);
  };
}

/** A callback that throws is stopped, where Node would end the process. */
function contained(schedule: (run: () => void, ms?: number) => NodeJS.Timeout, onError: (error: unknown) => void) {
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
 * Runs code with `scope` as its variables. This is no sandbox: the limits only keep a slip from hanging the service.
 * V8's own timeout covers what runs before the first `await`. Past that it is unsafe, so the code calls a guard.
 */
export async function evaluate(
  code: string,
  scope: Readonly<Record<string, unknown>>,
  clock: Clock,
): Promise<EvalResult> {
  const printed: string[] = [];
  const print = (...values: unknown[]): void => {
    if (printed.length < MAX_PRINTED_LINES) printed.push(values.map(show).join(' '));
  };
  let isGivenUp = false;
  const variables = {
    require: createRequire(join(process.cwd(), 'eval.js')),
    console: { log: print, info: print, warn: print, error: print, debug: print },
    setTimeout: contained(setTimeout, print),
    setInterval: contained(setInterval, print),
    ...scope,
    [GUARD]: createGuard(clock, () => isGivenUp),
  };
  try {
    const source = `return (async () => {${asFunctionBody(code)}\n})()`;
    const compiled = compileFunction(source, Object.keys(variables), { filename: 'eval' });
    const begin = (): unknown => compiled(...Object.values(variables));
    const running: Promise<unknown> = runInNewContext('begin()', { begin }, { timeout: 2 * BUSY_LIMIT_MS });
    const value = show(await withTimeout(clock, LIMIT_MS, 'The code', running));
    return { ok: true, text: [...printed, value].join('\n') };
  } catch (error) {
    isGivenUp = true;
    const wasBusy = (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    return { ok: false, text: [...printed, wasBusy ? BUSY : show(error)].join('\n') };
  }
}
