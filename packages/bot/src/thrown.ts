import { inspect } from 'node:util';

/** Modules can throw anything, even a value that `String` refuses. */
export function asError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown;
  const error = new Error(typeof thrown === 'string' ? thrown : inspect(thrown));
  // Its own stack would point here.
  error.stack = error.message;
  return error;
}
