import { createHash } from 'node:crypto';

/** The longest nonce that Discord accepts. */
const NONCE_LENGTH = 25;

/**
 * Derives a message nonce from the given values. The same values give the same nonce on every instance, and Discord
 * posts a message with a repeated nonce only once: https://discord.com/developers/docs/resources/message#create-message
 */
export function createNonce(...values: (string | number)[]): { nonce: string; enforce_nonce: true } {
  const nonce = createHash('sha256').update(values.join('\n')).digest('base64url').slice(0, NONCE_LENGTH);
  return { nonce, enforce_nonce: true };
}
