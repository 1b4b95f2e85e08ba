import { type Clock, systemClock, TICK_MS } from '@shardyard/async';
import type { Config } from '@shardyard/config';
import { type Logger, pino, stdSerializers, stdTimeFunctions } from 'pino';
import { guardOutput } from './guard-output.ts';
import { LogRepeats } from './log-repeats.ts';
import { formatLogRecord, type LogRecord } from './log-text.ts';
import type { Redact } from './redact.ts';

export type { Logger };

const WARN_LEVEL = 40;

/** Its timers do not keep a finished command running. */
const backgroundClock: Clock = {
  now: systemClock.now,
  after(delayMs, callback) {
    const timer = setTimeout(callback, delayMs).unref();
    return () => clearTimeout(timer);
  },
};

/** Calls `report` regularly while output is being dropped. The log may be unable to say so itself. */
export function onDroppedOutput(report: (count: number, reason: string) => void): void {
  const dropped = guardOutput();
  let reportedCount = 0;
  setInterval(() => {
    const count = dropped.count - reportedCount;
    reportedCount = dropped.count;
    if (count > 0) report(count, `Log lines were dropped: ${dropped.cause}. Check the log's disk or its reader.`);
  }, 2 * TICK_MS).unref();
}

/**
 * Picks the parts of an error that are logged. Other properties are left out, because libraries attach whole requests
 * and Redis commands to their errors. If the error's `cause` is an error too, pino appends its message and stack.
 */
function describeError(error: unknown): unknown {
  if (!(error instanceof Error)) return String(error);
  const { type, message, stack, code } = stdSerializers.err(error);
  return { type, message, stack, code };
}

/**
 * Creates the logger of a process. It writes JSON or text to standard output. Each finished line passes through
 * `redact`, so a secret is hidden in whichever field it appears.
 */
export function createLogger(
  config: Pick<Config, 'LOG_LEVEL' | 'LOG_FORMAT'>,
  base: { readonly service: string; readonly instance?: string },
  redact: Redact,
): Logger {
  const isText = config.LOG_FORMAT ? config.LOG_FORMAT === 'text' : process.stdout.isTTY;
  guardOutput();
  const repeats = new LogRepeats(backgroundClock, (repeated, count) =>
    log.warn({ repeated, count }, 'Repeats of a message were left out of the log.'),
  );
  const log: Logger = pino(
    {
      level: config.LOG_LEVEL,
      base,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { err: describeError },
      hooks: {
        logMethod(args, method, level) {
          const message = args.find((arg) => typeof arg === 'string');
          if (level < WARN_LEVEL || repeats.admit(String(message))) method.apply(this, args);
        },
        streamWrite: (line) => redact(isText ? formatLogRecord(JSON.parse(line) as LogRecord) : line),
      },
    },
    { write: (line) => void process.stdout.write(line) },
  );
  return log;
}
