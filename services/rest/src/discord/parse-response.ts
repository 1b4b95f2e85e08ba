import { brotliDecompressSync, unzipSync } from 'node:zlib';
import type { Cause } from '../limits/cause.ts';
import type { Answered, Penalty, Quota } from '../limits/permits.ts';
import { type JsonFields, parseJsonFields } from './payload.ts';

export interface DiscordResponse {
  readonly status: number;
  /** A flat list: a name in lower case, its value, the next name, and so on. */
  readonly headers: readonly string[];
  readonly body: Buffer;
}

export interface ParsedResponse {
  readonly outcome: Answered;
  /** Discord's JSON error code. It is read only from a 401 or a 404. */
  readonly errorCode: number | undefined;
}

const MAX_ERROR_BYTES = 64 * 1024;
const MAX_WAIT_MS = 7 * 86_400_000;
const DEFAULT_WAIT_MS = 1_000;
/** Without a minimum, a 429 that asks for no wait would be retried in a tight loop. */
const MIN_WAIT_MS = 50;
const MAX_NUMBER_LENGTH = 39;
const MAX_MESSAGE_LENGTH = 200;
/** A bucket hash is Discord's name for a bucket. It is accepted only if it is short, printable ASCII without spaces. */
const VALID_HASH = /^[\x21-\x7e]{1,64}$/;

/**
 * Reads a number that is 0 or more, from a number or a text. A number above `max` gives `max`. Any other value gives
 * undefined.
 */
function readNumber(value: unknown, max: number): number | undefined {
  const isShortText = typeof value === 'string' && value !== '' && value.length <= MAX_NUMBER_LENGTH;
  const number = isShortText ? Number(value) : value;
  return typeof number === 'number' && number >= 0 ? Math.min(number, max) : undefined;
}

function readSecondsAsMs(value: unknown): number | undefined {
  const seconds = readNumber(value, MAX_WAIT_MS / 1_000);
  return seconds === undefined ? undefined : seconds * 1_000;
}

function headerOf({ headers }: DiscordResponse, name: string): string | undefined {
  for (let index = 0; index < headers.length; index += 2) if (headers[index] === name) return headers[index + 1];
  return undefined;
}

/** The caller's Accept-Encoding header is forwarded to Discord, so the body of an error may be compressed. */
function readErrorBody(response: DiscordResponse): JsonFields {
  const encoding = headerOf(response, 'content-encoding');
  if (response.body.length > MAX_ERROR_BYTES) return {};
  if (encoding === undefined || encoding === 'identity') return parseJsonFields(response.body);
  try {
    const decode = encoding === 'br' ? brotliDecompressSync : unzipSync;
    return parseJsonFields(decode(response.body, { maxOutputLength: MAX_ERROR_BYTES }));
  } catch {
    // The body is corrupt or too large. The headers are used instead, and the caller still gets the body unchanged.
    return {};
  }
}

/** `X-RateLimit-Reset` is a time on Discord's clock, so it is compared with Discord's `Date` header if there is one. */
function readMsUntilReset(response: DiscordResponse, now: number): number | undefined {
  const resetAtSeconds = readNumber(headerOf(response, 'x-ratelimit-reset'), Number.MAX_SAFE_INTEGER);
  if (resetAtSeconds === undefined) return undefined;
  const discordNowMs = Date.parse(headerOf(response, 'date') ?? '') || now;
  return readSecondsAsMs(Math.max(0, resetAtSeconds - discordNowMs / 1_000));
}

/** https://discord.com/developers/docs/topics/rate-limits#header-format */
function readQuota(response: DiscordResponse, now: number): Quota | undefined {
  // The maximum leaves room for the `remaining + 1` below.
  const remainingHeader = readNumber(headerOf(response, 'x-ratelimit-remaining'), Number.MAX_SAFE_INTEGER - 1);
  if (remainingHeader === undefined) return undefined;
  const resetAfterMs =
    readSecondsAsMs(headerOf(response, 'x-ratelimit-reset-after')) ?? readMsUntilReset(response, now);
  const remaining = Math.floor(remainingHeader);
  // Without the header, the limit is at least the remaining requests plus the request that was just answered.
  const limit = readNumber(headerOf(response, 'x-ratelimit-limit'), Number.MAX_SAFE_INTEGER) ?? remaining + 1;
  return { limit: Math.max(1, remaining, Math.floor(limit)), remaining, resetAfterMs: resetAfterMs ?? DEFAULT_WAIT_MS };
}

function readCause({ code, message }: JsonFields, isShared: boolean): Cause | undefined {
  if (typeof code !== 'number' || code === 0) return isShared ? { isShared } : undefined;
  return { code, message: typeof message === 'string' ? message.slice(0, MAX_MESSAGE_LENGTH) : '', isShared };
}

/** Reads a 429: https://discord.com/developers/docs/topics/rate-limits#exceeding-a-rate-limit */
function readPenalty(response: DiscordResponse, quota: Quota | undefined): Penalty {
  const body = readErrorBody(response);
  const waitInBodyMs = readSecondsAsMs(body.retry_after);
  const requestedWaitMs = waitInBodyMs ?? readSecondsAsMs(headerOf(response, 'retry-after'));
  const isFromDiscord =
    waitInBodyMs !== undefined ||
    response.headers.some((name, index) => index % 2 === 0 && (name === 'via' || name.startsWith('x-ratelimit-')));
  // A 429 that has none of Discord's fields and headers comes from Cloudflare. `BanCheck` then finds its extent.
  if (!isFromDiscord) return { scope: 'ban', waitMs: requestedWaitMs || undefined };
  const scope = headerOf(response, 'x-ratelimit-scope');
  const isGlobal = scope === 'global' || body.global === true || headerOf(response, 'x-ratelimit-global') === 'true';
  const routeScope = scope === 'shared' ? 'shared' : 'user';
  return {
    scope: isGlobal ? 'global' : routeScope,
    waitMs: Math.max(MIN_WAIT_MS, requestedWaitMs ?? quota?.resetAfterMs ?? DEFAULT_WAIT_MS),
    cause: readCause(body, scope === 'shared'),
  };
}

/** Extracts what a response says about the rate limits. Any header may be missing or invalid. */
export function parseResponse(response: DiscordResponse, now: number): ParsedResponse {
  const { status } = response;
  const hash = headerOf(response, 'x-ratelimit-bucket');
  const quota = readQuota(response, now);
  const code = status === 401 || status === 404 ? readErrorBody(response).code : undefined;
  return {
    outcome: {
      kind: 'answered',
      status,
      hash: hash !== undefined && VALID_HASH.test(hash) ? hash : undefined,
      quota,
      penalty: status === 429 ? readPenalty(response, quota) : undefined,
    },
    errorCode: typeof code === 'number' ? code : undefined,
  };
}
