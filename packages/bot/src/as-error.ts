import { inspect } from 'node:util';

/** Turns any thrown value into an Error. A module can throw anything, even a value that `String()` cannot convert. */
export function asError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown;
  const error = new Error(typeof thrown === 'string' ? thrown : inspect(thrown));
  // The new Error's stack would point at this function, which would mislead the reader of the log.
  error.stack = error.message;
  return error;
}
