import type { Config } from '@shardyard/config';
import { type LogRecord, logText, type Redact } from '@shardyard/service';

const REDIS_LINE = /^\d+:[A-Z] .{20,26} [#*.-] (.*)$/;
/** Redis prints these as warnings at every start and stop. */
const REDIS_ROUTINE =
  /oO0OoO0|version=|Configuration loaded|Server initialized|overcommit|TCP backlog|Transparent Huge|shutdown|bye bye/i;

function recordIn(line: string): LogRecord | undefined {
  try {
    const record = JSON.parse(line) as LogRecord;
    const isOurs = [record.time, record.level, record.service].every((field) => typeof field === 'string');
    return isOurs ? record : undefined;
  } catch {
    return undefined;
  }
}

/** One stream for what all children print, whether through a logger or a bot's `console.log`. */
export class MergedLog {
  readonly #config: Config;
  readonly #redact: Redact;

  constructor(config: Config, redact: Redact) {
    this.#config = config;
    this.#redact = redact;
  }

  fromService(service: string, line: string, stream: 'stdout' | 'stderr'): void {
    if (line.trim() === '') return;
    this.#write(recordIn(line) ?? { level: stream === 'stderr' ? 'warn' : 'info', service, msg: line });
  }

  fromRedis(line: string): void {
    const msg = REDIS_LINE.exec(line)?.[1] ?? line;
    const level = REDIS_ROUTINE.test(msg) || msg.trim() === '' ? 'debug' : 'warn';
    if (level === 'warn' || this.#config.LOG_LEVEL === 'debug') this.#write({ level, service: 'redis', msg });
  }

  #write(record: LogRecord): void {
    const isJson = this.#config.LOG_FORMAT === 'json';
    const line = isJson ? `${JSON.stringify({ time: new Date().toISOString(), ...record })}\n` : logText(record);
    process.stdout.write(this.#redact(line));
  }
}
