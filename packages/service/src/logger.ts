import type { Config } from '@shardyard/config';
import { destination, type Logger, pino, stdSerializers, stdTimeFunctions } from 'pino';
import { formatLogRecord, type LogRecord } from './log-text.ts';
import type { Redact } from './redact.ts';

export type { Logger };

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
  return pino(
    {
      level: config.LOG_LEVEL,
      base,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { err: describeError },
      hooks: { streamWrite: (line) => redact(isText ? formatLogRecord(JSON.parse(line) as LogRecord) : line) },
    },
    destination({ sync: true }),
  );
}
