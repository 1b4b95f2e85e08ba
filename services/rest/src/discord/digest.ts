import { hash } from 'node:crypto';

/** A short hash that replaces a token, or any other text from a caller, in keys that may be stored in Redis. */
export const digest = (text: string): string => hash('sha256', text, 'base64url').slice(0, 22);
