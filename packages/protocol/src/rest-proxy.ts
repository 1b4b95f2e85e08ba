// What the REST proxy and its clients agree on. docs/rest-proxy.md describes each header.

export const SECRET_HEADER = 'x-proxy-authorization';
export const BOT_HEADER = 'bot_id';
export const PRIORITY_HEADER = 'x-proxy-priority';
export const MAX_WAIT_HEADER = 'x-proxy-max-wait-ms';
/** Set on an error that comes from the proxy and not from Discord. Its value is the kind of error. */
export const ERROR_HEADER = 'x-proxy-error';
/** The proxy is stopping and did not forward the request, so it is safe to send it again. */
export const DRAINING_ERROR = 'draining';

/**
 * How long the `global-place` call waits for a permit under the bot's global rate limit. The caller holds a 3 s lock
 * while it requests `/gateway/bot`, so this wait must be shorter than that.
 */
export const GLOBAL_PERMIT_WAIT_MS = 2_500;

/** Whether sending a request twice has the same effect as sending it once. */
export function isIdempotent(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS' || method === 'PUT' || method === 'DELETE';
}

/**
 * Whether a new message is safe to send twice. With `enforce_nonce`, Discord answers a repeat with the first message:
 * https://discord.com/developers/docs/resources/message#create-message
 */
export function hasEnforcedNonce(message: unknown): boolean {
  const { nonce, enforce_nonce: isEnforced } = (message ?? {}) as Record<string, unknown>;
  const hasNonce = typeof nonce === 'number' || (typeof nonce === 'string' && nonce !== '');
  return isEnforced === true && hasNonce;
}
