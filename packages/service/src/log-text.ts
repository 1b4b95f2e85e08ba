import { SERVICE_NAMES } from '@shardyard/protocol';

/** One line of the JSON log, parsed. */
export interface LogRecord {
  readonly time?: string;
  readonly level?: string;
  readonly service?: string;
  readonly msg?: string;
  readonly [detail: string]: unknown;
}

const SERVICE_WIDTH = Math.max(...SERVICE_NAMES.map((name) => name.length));
const LEVEL_WIDTH = 'error'.length;
const ONE_WORD = /^\S+$/;
const REPLACEMENT_CHARACTER = '\ufffd';
// biome-ignore lint/suspicious/noControlCharactersInRegex: text from users must not send commands to the terminal
const CONTROL_CHARACTERS = /[\x00-\x08\x0b-\x1f\x7f-\x9f]/g;

/**
 * Formats a log record as text for people, leaving out the instance id. Every line after the first is indented, so that
 * text inside a message cannot look like another record.
 */
export function formatLogRecord({
  time,
  level = 'info',
  service = '',
  msg = '',
  instance,
  err,
  ...details
}: LogRecord): string {
  const pairs = Object.entries(details).map(([key, value]) => {
    const isWord = typeof value === 'string' && ONE_WORD.test(value);
    return ` ${key}=${isWord ? value : JSON.stringify(value)}`;
  });
  const stack = typeof err === 'object' && err !== null && 'stack' in err ? err.stack : err;
  const timeOfDay = new Date(time ?? Date.now()).toTimeString().slice(0, 'HH:MM:SS'.length);
  const body = `${msg}${pairs.join('')}${stack ? `\n${stack}` : ''}`.replace(CONTROL_CHARACTERS, REPLACEMENT_CHARACTER);
  const heading = `${timeOfDay} ${service.padEnd(SERVICE_WIDTH)} ${level.padEnd(LEVEL_WIDTH)}`;
  return `${heading} ${body.replaceAll('\n', '\n    ')}\n`;
}
