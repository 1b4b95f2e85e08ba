import type { Config } from '@shardyard/config';
import { formatLogRecord, type LogRecord, type Redact } from '@shardyard/service';

/** A line of Redis's log: process id, role, time, a sign for the level, and then the message. */
const REDIS_LINE = /^\d+:[A-Z] .{20,26} [#*.-] (.*)$/;
/** Redis prints these as warnings at every start and stop. They need no attention, so they become debug lines. */
const ROUTINE_REDIS_MESSAGE =
  /oO0OoO0|version=|Configuration loaded|Server initialized|overcommit|TCP backlog|Transparent Huge|shutdown|bye bye/i;

/** Returns undefined for a line that a service's logger did not write, such as one from `console.log`. */
function parseLogRecord(line: string): LogRecord | undefined {
  try {
    const record = JSON.parse(line) as LogRecord;
    const isFromLogger = [record.time, record.level, record.service].every((field) => typeof field === 'string');
    return isFromLogger ? record : undefined;
  } catch {
    // The line is not JSON. The caller logs it as plain text.
    return undefined;
  }
}

/**
 * Writes the output of all child processes as one log, in one format and with secrets redacted. That includes what a
 * bot prints with `console.log`.
 */
export class MergedLog {
  readonly #config: Config;
  readonly #redact: Redact;

  constructor(config: Config, redact: Redact) {
    this.#config = config;
    this.#redact = redact;
  }

  fromService(service: string, line: string, stream: 'stdout' | 'stderr'): void {
    if (line.trim() === '') return;
    const plainTextLevel = stream === 'stderr' ? 'warn' : 'info';
    this.#write(parseLogRecord(line) ?? { level: plainTextLevel, service, msg: line });
  }

  fromRedis(line: string): void {
    const msg = REDIS_LINE.exec(line)?.[1] ?? line;
    const level = ROUTINE_REDIS_MESSAGE.test(msg) || msg.trim() === '' ? 'debug' : 'warn';
    if (level === 'warn' || this.#config.LOG_LEVEL === 'debug') this.#write({ level, service: 'redis', msg });
  }

  #write(record: LogRecord): void {
    const isJson = this.#config.LOG_FORMAT === 'json';
    const line = isJson
      ? `${JSON.stringify({ time: new Date().toISOString(), ...record })}\n`
      : formatLogRecord(record);
    process.stdout.write(this.#redact(line));
  }
}
