import { brotliDecompressSync, unzipSync } from 'node:zlib';
import type { Answered, Penalty, Quota } from '../limits/permits.ts';
import { type Fields, readFields } from './payload.ts';

export interface Reply {
  readonly status: number;
  /** Names in lower case and values, in turn. */
  readonly headers: readonly string[];
  readonly body: Buffer;
}

export interface Reading {
  readonly outcome: Answered;
  /** Discord's JSON error code, read only from a 401 or a 404. */
  readonly code: number | undefined;
}

const MAX_ERROR_BYTES = 64 * 1024;
const MAX_WAIT_MS = 7 * 86_400_000;
const DEFAULT_WAIT_MS = 1_000;
/** Keeps a 429 that asks for no wait from becoming a tight loop. */
const LEAST_WAIT_MS = 50;
const HASH = /^[\x21-\x7e]{1,64}$/;

function readNumber(value: unknown, max: number): number | undefined {
  const number = typeof value === 'string' && value !== '' && value.length < 40 ? Number(value) : value;
  return typeof number === 'number' && number >= 0 ? Math.min(number, max) : undefined;
}

function readSeconds(value: unknown): number | undefined {
  const seconds = readNumber(value, MAX_WAIT_MS / 1_000);
  return seconds === undefined ? undefined : seconds * 1_000;
}

function headerOf({ headers }: Reply, name: string): string | undefined {
  for (let index = 0; index < headers.length; index += 2) if (headers[index] === name) return headers[index + 1];
  return undefined;
}

/** The caller's Accept-Encoding goes to Discord unchanged, so an error may come compressed. */
function readError(reply: Reply): Fields {
  const encoding = headerOf(reply, 'content-encoding');
  if (reply.body.length > MAX_ERROR_BYTES) return {};
  if (encoding === undefined || encoding === 'identity') return readFields(reply.body);
  try {
    const decode = encoding === 'br' ? brotliDecompressSync : unzipSync;
    return readFields(decode(reply.body, { maxOutputLength: MAX_ERROR_BYTES }));
  } catch {
    return {};
  }
}

/** `X-RateLimit-Reset` is Discord's time, so it is read against Discord's Date where there is one. */
function readResetTime(reply: Reply, now: number): number | undefined {
  const resetAt = readNumber(headerOf(reply, 'x-ratelimit-reset'), Number.MAX_SAFE_INTEGER);
  if (resetAt === undefined) return undefined;
  return readSeconds(Math.max(0, resetAt - (Date.parse(headerOf(reply, 'date') ?? '') || now) / 1_000));
}

function readQuota(reply: Reply, now: number): Quota | undefined {
  const left = readNumber(headerOf(reply, 'x-ratelimit-remaining'), Number.MAX_SAFE_INTEGER - 1);
  if (left === undefined) return undefined;
  const resetAfterMs = readSeconds(headerOf(reply, 'x-ratelimit-reset-after')) ?? readResetTime(reply, now);
  const remaining = Math.floor(left);
  const limit = readNumber(headerOf(reply, 'x-ratelimit-limit'), Number.MAX_SAFE_INTEGER) ?? remaining + 1;
  return { limit: Math.max(1, remaining, Math.floor(limit)), remaining, resetAfterMs: resetAfterMs ?? DEFAULT_WAIT_MS };
}

function readPenalty(reply: Reply, quota: Quota | undefined): Penalty {
  const body = readError(reply);
  const inBody = readSeconds(body.retry_after);
  const asked = inBody ?? readSeconds(headerOf(reply, 'retry-after'));
  const isFromDiscord =
    inBody !== undefined ||
    reply.headers.some((name, index) => index % 2 === 0 && (name === 'via' || name.startsWith('x-ratelimit-')));
  if (!isFromDiscord) return { scope: 'ban', waitMs: asked || undefined };
  const scope = headerOf(reply, 'x-ratelimit-scope');
  const isGlobal = scope === 'global' || body.global === true || headerOf(reply, 'x-ratelimit-global') === 'true';
  return {
    scope: isGlobal ? 'global' : scope === 'shared' ? 'shared' : 'user',
    waitMs: Math.max(LEAST_WAIT_MS, asked ?? quota?.resetAfterMs ?? DEFAULT_WAIT_MS),
  };
}

/** What a reply says about the limits. Any header may be missing or nonsense. */
export function readReply(reply: Reply, now: number): Reading {
  const { status } = reply;
  const hash = headerOf(reply, 'x-ratelimit-bucket');
  const quota = readQuota(reply, now);
  const code = status === 401 || status === 404 ? readError(reply).code : undefined;
  return {
    outcome: {
      kind: 'answered',
      status,
      hash: hash !== undefined && HASH.test(hash) ? hash : undefined,
      quota,
      penalty: status === 429 ? readPenalty(reply, quota) : undefined,
    },
    code: typeof code === 'number' ? code : undefined,
  };
}
