export const SECRET_HEADER = 'x-proxy-authorization';
export const BOT_HEADER = 'bot_id';
export const PRIORITY_HEADER = 'x-proxy-priority';
export const MAX_WAIT_HEADER = 'x-proxy-max-wait-ms';
/** Marks an answer as the proxy's own, and names its kind. */
export const ERROR_HEADER = 'x-proxy-error';
/** The kind of error after which any request may be sent again, because it never left the proxy. */
export const DRAINING = 'draining';

/** Whether a second arrival at Discord changes nothing more than the first did. */
export function isIdempotent(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS' || method === 'PUT' || method === 'DELETE';
}

/** Whether Discord answers a repeat of this new message with the first one. */
export function hasEnforcedNonce(message: unknown): boolean {
  const { nonce, enforce_nonce: isEnforced } = (message ?? {}) as Record<string, unknown>;
  return isEnforced === true && (typeof nonce === 'number' || (typeof nonce === 'string' && nonce !== ''));
}
