import { createHash } from 'node:crypto';

const NONCE_LENGTH = 25;

/** The same parts give the same nonce on every instance, and Discord posts a repeated nonce only once. */
export function nonceOf(...parts: (string | number)[]): { nonce: string; enforce_nonce: true } {
  const nonce = createHash('sha256').update(parts.join('\n')).digest('base64url').slice(0, NONCE_LENGTH);
  return { nonce, enforce_nonce: true };
}
