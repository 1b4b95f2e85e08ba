import type { ServerResponse } from 'node:http';
import { DRAINING_ERROR, ERROR_HEADER } from '@shardyard/protocol';
import type { Failure } from '../discord/upstream.ts';
import { MAX_REPLY_BYTES } from '../discord/upstream.ts';
import type { Death } from '../guards/graveyard.ts';
import type { Refusal } from '../limits/permits.ts';

/** An answer that the proxy gives by itself, in the shape of Discord's errors. */
export interface OwnError {
  readonly status: number;
  readonly kind: string;
  readonly message: string;
  readonly code?: number;
  readonly waitMs?: number;
  readonly isGlobal?: boolean;
}

const LEAST_WAIT_MS = 100;

export const BAD_PATH: OwnError = {
  status: 400,
  kind: 'bad-request',
  message: 'The path holds a dot segment, a backslash or a hash. Percent-encode what users typed.',
};

export const STOPPING: OwnError = {
  status: 503,
  kind: DRAINING_ERROR,
  message: 'The proxy is stopping. The request was not sent to Discord, so send it again.',
  waitMs: 1_000,
};

export const CUT_OFF: OwnError = {
  status: 504,
  kind: 'upstream-timeout',
  message: 'The proxy stopped before Discord answered. The request may have taken effect.',
};

export const QUEUE_FULL: OwnError = {
  status: 503,
  kind: 'queue-full',
  message: 'Too many requests are waiting in the proxy. Send fewer, or raise REST_MAX_QUEUE.',
  waitMs: 1_000,
};

export const BYTES_FULL: OwnError = {
  status: 503,
  kind: 'queued-bytes-full',
  message: 'The bodies waiting in the proxy take all its room. Send fewer at once, or raise REST_MAX_BODY_MB.',
  waitMs: 1_000,
};

export const INTERNAL: OwnError = {
  status: 500,
  kind: 'internal',
  message: 'The proxy failed. Its log has the cause.',
};

export const DEATHS: Readonly<Record<Death, OwnError>> = {
  'dead-token': { status: 401, kind: 'dead-token', message: '401: Unauthorized' },
  'dead-webhook': { status: 404, kind: 'dead-webhook', message: 'Unknown Webhook', code: 10015 },
  'dead-webhook-token': { status: 401, kind: 'dead-webhook', message: 'Invalid Webhook Token', code: 50027 },
};

export const badHeader = (name: string, wanted: string): OwnError => ({
  status: 400,
  kind: 'bad-request',
  message: `The ${name} header must be ${wanted}.`,
});

export const bodyTooLarge = (maxBytes: number): OwnError => ({
  status: 413,
  kind: 'body-too-large',
  message: `The body is over ${maxBytes / 2 ** 20} MiB. Send less, or raise REST_MAX_BODY_MB.`,
  code: 40005,
});

export const shed = (waitMs: number): OwnError => ({
  status: 429,
  kind: 'invalid-budget',
  message: 'Too many requests have got 401, 403 or 429, and more would earn a ban. Fix the calls that fail.',
  waitMs,
});

export function refusalError({ kind, waitMs, isGlobal }: Refusal): OwnError {
  if (kind === 'queue-full') return { ...QUEUE_FULL, waitMs };
  const message = kind === 'banned' ? 'Cloudflare has banned this address for now.' : 'You are being rate limited.';
  return { status: 429, kind, message, waitMs, isGlobal };
}

export function failureError({ kind, cause, mayHaveArrived }: Failure): OwnError {
  const effect = mayHaveArrived ? 'The request may have taken effect.' : 'The request was not sent.';
  if (kind === 'bad-request')
    return { status: 400, kind, message: 'The method, path or a header cannot be forwarded.' };
  if (kind === 'upstream-timeout')
    return { status: 504, kind, message: `Discord gave no answer in ${cause}. ${effect}` };
  if (kind === 'upstream-failed') {
    return { status: 502, kind, message: `The connection to Discord failed (${cause}). ${effect}` };
  }
  return { status: 502, kind, message: `Discord's answer is over ${MAX_REPLY_BYTES / 2 ** 20} MiB. Ask for less.` };
}

export function render(error: OwnError): { headers: Record<string, string>; body: string } {
  const { status, kind, message, code = 0, waitMs, isGlobal = false } = error;
  const seconds = Math.ceil(Math.max(waitMs ?? 0, LEAST_WAIT_MS)) / 1_000;
  const limit = status === 429 ? { retry_after: seconds, global: isGlobal } : {};
  const body = JSON.stringify({ message, code, ...limit, proxy_error: kind });
  const headers: Record<string, string> = {
    'content-type': 'application/json',
    'content-length': String(Buffer.byteLength(body)),
    [ERROR_HEADER]: kind,
  };
  if (waitMs !== undefined) headers['retry-after'] = String(Math.ceil(seconds));
  if (status === 429) {
    // Libraries take a 429 without Via for a Cloudflare ban.
    if (kind !== 'banned') headers.via = '1.1 shardyard';
    headers['x-ratelimit-scope'] = isGlobal ? 'global' : 'user';
    headers['x-ratelimit-reset-after'] = seconds.toFixed(3);
    if (isGlobal) headers['x-ratelimit-global'] = 'true';
  }
  return { headers, body };
}

export function sendError(response: ServerResponse, error: OwnError): void {
  const { headers, body } = render(error);
  if (response.headersSent) response.destroy();
  else response.writeHead(error.status, headers).end(body);
}
