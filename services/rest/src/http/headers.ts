import type { IncomingMessage } from 'node:http';
import { BOT_HEADER, MAX_WAIT_HEADER, PRIORITY_HEADER } from '@shardyard/protocol';
import manifest from '../../../../package.json' with { type: 'json' };
import { HIGHEST_PRIORITY } from '../limits/permits.ts';
import { badHeader, type OwnError } from './own-errors.ts';

export interface Wishes {
  readonly priority: number;
  readonly maxWaitMs: number;
}

/** Longer than the longest wait that Discord is known to ask of everyday calls: 10 minutes, for a rename. */
const MAX_WAIT_MS = 900_000;
const USUAL: Wishes = { priority: 0, maxWaitMs: MAX_WAIT_MS };
const PRIORITY_NAMES: ReadonlyMap<string, number> = new Map([
  ['low', -10],
  ['normal', 0],
  ['high', 10],
]);
const USER_AGENT = `DiscordBot (https://www.npmjs.com/package/${manifest.name}, ${manifest.version})`;
const HOP_BY_HOP = ['connection', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade'];
const NOT_RETURNED = new Set([...HOP_BY_HOP, 'alt-svc', 'proxy-authenticate']);
const NOT_FORWARDED = new Set([
  ...HOP_BY_HOP,
  ...['authorization', 'content-length', 'expect', 'host', 'user-agent', BOT_HEADER],
  ...['forwarded', 'http2-settings', 'x-real-ip'],
]);
/** Meant for this proxy or one before it. */
const FOR_PROXIES = /^(?:x-proxy-|proxy-|x-forwarded-)/;

/** The headers that Connection declares to be for one hop only. */
function namedIn(connection: string | undefined): string[] | undefined {
  if (connection === undefined || connection === 'keep-alive' || connection === 'close') return undefined;
  return connection
    .toLowerCase()
    .split(',')
    .map((name) => name.trim());
}

export function headersForDiscord({ rawHeaders, headers }: IncomingMessage, authorization?: string): string[] {
  const forwarded = ['user-agent', USER_AGENT];
  if (authorization !== undefined) forwarded.push('authorization', authorization);
  const named = namedIn(headers.connection);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = (rawHeaders[index] as string).toLowerCase();
    if (NOT_FORWARDED.has(name) || FOR_PROXIES.test(name) || named?.includes(name)) continue;
    forwarded.push(name, rawHeaders[index + 1] as string);
  }
  return forwarded;
}

export function headersForCaller(headers: readonly string[]): string[] {
  const returned: string[] = [];
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index] as string;
    if (!NOT_RETURNED.has(name)) returned.push(name, headers[index + 1] as string);
  }
  return returned;
}

export function readWishes({ headers }: IncomingMessage): Wishes | OwnError {
  if (headers[PRIORITY_HEADER] === undefined && headers[MAX_WAIT_HEADER] === undefined) return USUAL;
  const level = String(headers[PRIORITY_HEADER] ?? 0).toLowerCase();
  const priority = PRIORITY_NAMES.get(level) ?? (/^-?[1-9]?\d{1,2}$/.test(level) ? Number(level) : Number.NaN);
  if (!(Math.abs(priority) <= HIGHEST_PRIORITY)) {
    const range = `from -${HIGHEST_PRIORITY} to ${HIGHEST_PRIORITY}`;
    return badHeader('X-Proxy-Priority', `low, normal, high, or a whole number ${range}`);
  }
  const wait = String(headers[MAX_WAIT_HEADER] ?? MAX_WAIT_MS);
  if (!/^\d{1,16}(?:\.\d{1,20})?$/.test(wait))
    return badHeader('X-Proxy-Max-Wait-Ms', 'a number of milliseconds, 0 or more');
  return { priority, maxWaitMs: Math.min(Number(wait), MAX_WAIT_MS) };
}
