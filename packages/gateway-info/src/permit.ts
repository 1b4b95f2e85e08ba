/**
 * What a gateway and the identify queue agree on. With `hold=1` the queue keeps the shard's window shut for as long as
 * its reply stays open, so that the window is counted from when Discord saw the Identify.
 */
export const PermitTerms = {
  /** Names how long the request had waited, from which the caller knows the permit's age even after a freeze. */
  waitedHeader: 'x-waited-ms',
  /** An Identify must be sent within this time. */
  validMs: 15_000,
  /** The queue stops holding after this time. */
  holdMs: 20_000,
} as const;
