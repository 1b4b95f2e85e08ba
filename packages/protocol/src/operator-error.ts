/** The exit code for a problem that a restart cannot fix. It is EX_CONFIG in `sysexits.h`. */
export const EXIT_NEEDS_OPERATOR = 78;

/** A problem that only the operator can fix. Its message names the cause and the fix. */
export class OperatorError extends Error {
  override readonly name = 'OperatorError';
}
