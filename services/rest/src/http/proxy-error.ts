import type { ServerResponse } from 'node:http';
import { DRAINING_ERROR, ERROR_HEADER } from '@shardyard/protocol';
import { MAX_RESPONSE_BYTES, type UpstreamFailure } from '../discord/upstream.ts';
import type { InvalidReason } from '../guards/invalid-credentials.ts';
import type { Refusal } from '../limits/permits.ts';

/** An error response that comes from the proxy itself. It is sent in the same format as Discord's errors. */
export interface ProxyError {
  readonly status: number;
  /** Callers see it in the `X-Proxy-Error` header. docs/rest-proxy.md lists every kind. */
  readonly kind: string;
  readonly message: string;
  /** One of Discord's JSON error codes. */
  readonly code?: number;
  /** How long the caller should wait before it tries again. */
  readonly waitMs?: number;
  readonly isGlobal?: boolean;
  readonly isShared?: boolean;
}

const MIN_WAIT_MS = 100;

export const BAD_PATH: ProxyError = {
  status: 400,
  kind: 'bad-request',
  message: 'The path contains a dot segment, a backslash or a hash. Percent-encode any text that comes from users.',
};

export const DRAINING: ProxyError = {
  status: 503,
  kind: DRAINING_ERROR,
  message: 'The proxy is stopping. The request was not sent to Discord, so send it again.',
  waitMs: 1_000,
};

export const STOPPED_IN_FLIGHT: ProxyError = {
  status: 504,
  kind: 'upstream-timeout',
  message: 'The proxy stopped before Discord answered. The request may have taken effect.',
};

export const QUEUE_FULL: ProxyError = {
  status: 503,
  kind: 'queue-full',
  message: 'Too many requests are waiting in the proxy. Send fewer, or raise REST_MAX_QUEUE.',
  waitMs: 1_000,
};

export const QUEUED_BYTES_FULL: ProxyError = {
  status: 503,
  kind: 'queued-bytes-full',
  message:
    'The request bodies in the proxy have reached its memory limit. Send fewer at once, or raise REST_MAX_BODY_MB.',
  waitMs: 1_000,
};

export const INTERNAL: ProxyError = {
  status: 500,
  kind: 'internal',
  message: 'The proxy failed. Its log has the cause.',
};

/** These repeat the response that Discord gave when it rejected the credential. */
export const INVALID_CREDENTIAL_ERRORS: Readonly<Record<InvalidReason, ProxyError>> = {
  'dead-token': { status: 401, kind: 'dead-token', message: '401: Unauthorized' },
  'dead-webhook': { status: 404, kind: 'dead-webhook', message: 'Unknown Webhook', code: 10015 },
  'dead-webhook-token': { status: 401, kind: 'dead-webhook', message: 'Invalid Webhook Token', code: 50027 },
};

export const badHeader = (name: string, expected: string): ProxyError => ({
  status: 400,
  kind: 'bad-request',
  message: `The ${name} header must be ${expected}.`,
});

export const bodyTooLarge = (maxBytes: number): ProxyError => ({
  status: 413,
  kind: 'body-too-large',
  message: `The body is over ${maxBytes / 2 ** 20} MiB. Send less, or raise REST_MAX_BODY_MB.`,
  code: 40005,
});

export const invalidBudgetError = (waitMs: number): ProxyError => ({
  status: 429,
  kind: 'invalid-budget',
  message: 'Too many requests have failed with 401, 403 or 429, and more would cause a ban. Fix the failing requests.',
  waitMs,
});

export const allowanceError = (waitMs: number): ProxyError => ({
  status: 429,
  kind: 'invalid-budget',
  message: 'Too many requests without a token have failed. Fix them, or send PROXY_SECRET in X-Proxy-Authorization.',
  waitMs,
});

export function refusalError({ kind, waitMs, isGlobal, cause = {} }: Refusal): ProxyError {
  if (kind === 'queue-full') return { ...QUEUE_FULL, waitMs };
  const error = { status: 429, kind, waitMs, isGlobal };
  if (kind === 'banned') return { ...error, message: 'Cloudflare has banned this address for now.' };
  if (cause.isRouteBlock) {
    return { ...error, kind: 'route-blocked', message: 'Cloudflare blocks this route for now. Other routes work.' };
  }
  const { code = 0, message, isShared = false } = isGlobal ? {} : cause;
  return { ...error, code, message: message || 'You are being rate limited.', isShared };
}

export function failureError({ kind, cause, mayHaveArrived }: UpstreamFailure): ProxyError {
  const effect = mayHaveArrived ? 'The request may have taken effect.' : 'The request was not sent.';
  if (kind === 'bad-request')
    return { status: 400, kind, message: 'The method, path or a header cannot be forwarded.' };
  if (kind === 'upstream-timeout')
    return { status: 504, kind, message: `Discord did not respond within ${cause}. ${effect}` };
  if (kind === 'upstream-failed') {
    return { status: 502, kind, message: `The connection to Discord failed (${cause}). ${effect}` };
  }
  return {
    status: 502,
    kind,
    message: `Discord's response is over ${MAX_RESPONSE_BYTES / 2 ** 20} MiB. Request less data.`,
  };
}

export function renderError(error: ProxyError): { headers: Record<string, string>; body: string } {
  const { status, kind, message, code = 0, waitMs, isGlobal = false, isShared } = error;
  const waitSeconds = Math.ceil(Math.max(waitMs ?? 0, MIN_WAIT_MS)) / 1_000;
  const rateLimitFields = status === 429 ? { retry_after: waitSeconds, global: isGlobal } : {};
  const body = JSON.stringify({ message, code, ...rateLimitFields, proxy_error: kind });
  const headers: Record<string, string> = {
    'content-type': 'application/json',
    'content-length': String(Buffer.byteLength(body)),
    [ERROR_HEADER]: kind,
  };
  if (waitMs !== undefined) headers['retry-after'] = String(Math.ceil(waitSeconds));
  if (status === 429) {
    // Discord libraries treat a 429 that has no Via header as a Cloudflare ban.
    if (kind !== 'banned') headers.via = '1.1 shardyard';
    const routeScope = isShared ? 'shared' : 'user';
    headers['x-ratelimit-scope'] = isGlobal ? 'global' : routeScope;
    headers['x-ratelimit-reset-after'] = waitSeconds.toFixed(3);
    if (isGlobal) headers['x-ratelimit-global'] = 'true';
  }
  return { headers, body };
}

export function sendError(response: ServerResponse, error: ProxyError): void {
  const { headers, body } = renderError(error);
  if (response.headersSent) response.destroy();
  else response.writeHead(error.status, headers).end(body);
}
