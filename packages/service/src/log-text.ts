export interface LogRecord {
  readonly time?: string;
  readonly level?: string;
  readonly service?: string;
  readonly msg?: string;
  readonly [detail: string]: unknown;
}

const SERVICE_WIDTH = 'identify-queue'.length;
// biome-ignore lint/suspicious/noControlCharactersInRegex: users' text must not drive the terminal
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f]/g;

/** One log record for people. Its later lines are indented, so text in a message cannot pose as another record. */
export function logText({
  time,
  level = 'info',
  service = '',
  msg = '',
  instance,
  err,
  ...details
}: LogRecord): string {
  const pairs = Object.entries(details).map(([key, value]) => {
    const isWord = typeof value === 'string' && /^\S+$/.test(value);
    return ` ${key}=${isWord ? value : JSON.stringify(value)}`;
  });
  const stack = typeof err === 'object' && err !== null && 'stack' in err ? err.stack : err;
  const clock = new Date(time ?? Date.now()).toTimeString().slice(0, 8);
  const body = `${msg}${pairs.join('')}${stack ? `\n${stack}` : ''}`.replace(CONTROL, '\ufffd');
  return `${clock} ${service.padEnd(SERVICE_WIDTH)} ${level.padEnd(5)} ${body.replaceAll('\n', '\n    ')}\n`;
}
