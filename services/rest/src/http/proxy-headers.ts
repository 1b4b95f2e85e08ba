import type { IncomingMessage } from 'node:http';
import { MAX_WAIT_HEADER, PRIORITY_HEADER } from '@shardyard/protocol';
import { MAX_PRIORITY } from '../limits/permits.ts';
import { badHeader, type ProxyError } from './proxy-error.ts';

/** The headers with which a caller controls how its request waits: `X-Proxy-Priority` and `X-Proxy-Max-Wait-Ms`. */
export interface ProxyHeaders {
  readonly priority: number;
  readonly maxWaitMs: number;
}

/** This is longer than Discord's longest known wait for a common request, which is 10 minutes to rename a channel. */
const MAX_WAIT_MS = 900_000;
const DEFAULTS: ProxyHeaders = { priority: 0, maxWaitMs: MAX_WAIT_MS };
const PRIORITY_NAMES: ReadonlyMap<string, number> = new Map([
  ['low', -10],
  ['normal', 0],
  ['high', 10],
]);
const PRIORITY_NUMBER = /^-?[1-9]?\d{1,2}$/;
const MILLISECONDS = /^\d{1,16}(?:\.\d{1,20})?$/;

/** Returns the error to respond with if a header is invalid. */
export function parseProxyHeaders({ headers }: IncomingMessage): ProxyHeaders | ProxyError {
  if (headers[PRIORITY_HEADER] === undefined && headers[MAX_WAIT_HEADER] === undefined) return DEFAULTS;
  const priorityText = String(headers[PRIORITY_HEADER] ?? 0).toLowerCase();
  let priority = PRIORITY_NAMES.get(priorityText);
  if (priority === undefined && PRIORITY_NUMBER.test(priorityText)) priority = Number(priorityText);
  if (priority === undefined || Math.abs(priority) > MAX_PRIORITY) {
    const range = `from -${MAX_PRIORITY} to ${MAX_PRIORITY}`;
    return badHeader('X-Proxy-Priority', `low, normal, high, or a whole number ${range}`);
  }
  const maxWaitText = String(headers[MAX_WAIT_HEADER] ?? MAX_WAIT_MS);
  if (!MILLISECONDS.test(maxWaitText)) return badHeader('X-Proxy-Max-Wait-Ms', 'a number of milliseconds, 0 or more');
  return { priority, maxWaitMs: Math.min(Number(maxWaitText), MAX_WAIT_MS) };
}
