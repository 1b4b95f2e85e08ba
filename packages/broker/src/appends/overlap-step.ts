/**
 * The steps of a reshard's overlap: the time in which the old and the new set of shards both receive every event.
 * The values are the spellings that are stored in Redis.
 *
 * Four of the steps begin a phase. The phase decides what an append does with each set's events. "Logged" means that
 * a hash of the event is added to the partition's event log, a Redis list:
 *
 * | Phase   | Old set's events    | New set's events     |
 * |---------|---------------------|----------------------|
 * | warm    | appended            | dropped              |
 * | logging | appended and logged | dropped              |
 * | holding | appended and logged | held back and logged |
 * | frozen  | dropped             | held back and logged |
 *
 * The other two steps write a boundary into the event log. After each step, the gateway that leads the reshard waits
 * for one set to catch up. A set has caught up when it has stored every event that Discord had sent before the step:
 *
 * | Step        | Then wait for | What is certain after the wait                                           |
 * |-------------|---------------|--------------------------------------------------------------------------|
 * | logging     | the new set   | No event that will be held is older than the start of the log.           |
 * | holding     | the old set   | Each old event that is logged from now on is also held, or will be held. |
 * | oldBoundary | the new set   | Each old event before this boundary has reached the new set.             |
 * | newBoundary | the old set   | Each held event before this boundary has been appended by the old set.   |
 * | frozen      | the new set   | The held events reach at least to the end of the old set's events.       |
 *
 * A duplicate is an event that was both appended and held. These waits ensure that its old copy is after the old
 * boundary, or that its held copy is before the new boundary. align.ts uses this to find the duplicates. Finally, the
 * release appends the other held events.
 *
 * Interactions cannot wait for the release. No two interactions are alike, so a hash in Redis simply remembers which
 * have been appended. Before the phase `frozen`, only the old set appends them, so cancelling a reshard creates no
 * duplicates. In that phase the new set appends them.
 */
export const OverlapStep = {
  warm: 'warm',
  logging: 'trail',
  holding: 'shadow',
  oldBoundary: 'oldMark',
  newBoundary: 'newMark',
  frozen: 'frozen',
} as const;

export type OverlapStep = (typeof OverlapStep)[keyof typeof OverlapStep];
