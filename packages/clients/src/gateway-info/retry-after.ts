import type { ApiResponse } from './discord-api.ts';

/** Discord has asked for waits of nearly a day. A wait above this limit is taken for a mistake, and cut short. */
const MAX_WAIT_MS = 7 * 86_400_000;

/**
 * Reads a wait that is given in seconds or as an HTTP date. A date is measured from the response's own `Date` header,
 * so our clock does not matter. Returns undefined if there is no valid wait.
 */
export function retryAfterMs(value: unknown, responseDate?: string | null): number | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const seconds = Number(value);
  const ms = Number.isNaN(seconds) ? Date.parse(String(value)) - Date.parse(responseDate ?? '') : seconds * 1000;
  return ms > 0 ? Math.ceil(Math.min(ms, MAX_WAIT_MS)) : undefined;
}

/** The longest wait that a response asks for, or 0: https://discord.com/developers/docs/topics/rate-limits */
export function requestedWaitMs({ headers, body }: Pick<ApiResponse, 'headers' | 'body'>): number {
  const isUsedUp = headers['x-ratelimit-remaining'] === '0';
  const waits = [
    (body as { retry_after?: unknown } | null | undefined)?.retry_after,
    headers['retry-after'],
    isUsedUp && headers['x-ratelimit-reset-after'],
  ];
  return Math.max(...waits.map((wait) => retryAfterMs(wait, headers.date) ?? 0));
}
