import { hash } from 'node:crypto';

/** Stands for a token, or for any text of a caller's, in keys that may reach Redis. */
export const digest = (text: string): string => hash('sha256', text, 'base64url').slice(0, 22);
