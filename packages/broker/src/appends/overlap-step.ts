/**
 * The steps of a reshard's overlap: the time in which the old and the new set of shards both receive every event.
 * The values are the spellings that are stored in Redis.
 *
 * Four of the steps begin a phase. The phase decides what an append does with each set's events:
 *
 * | Phase   | Old set's events    | New set's events     |
 * |---------|---------------------|----------------------|
 * | warm    | appended            | dropped              |
 * | logging | appended and logged | dropped              |
 * | holding | appended and logged | held back and logged |
 * | frozen  | dropped             | held back and logged |
 *
 * The other two steps write a boundary into the event log. After each step, the coordinator waits for one set to catch
 * up, which means that the set has stored every event that Discord had sent before the step:
 *
 * | Step        | Then wait for | What is certain after the wait                                           |
 * |-------------|---------------|--------------------------------------------------------------------------|
 * | logging     | the new set   | No event that will be held is older than the start of the log.           |
 * | holding     | the old set   | Each old event that is logged from now on is also held, or will be held. |
 * | oldBoundary | the new set   | Each old event before this boundary has reached the new set.             |
 * | newBoundary | the old set   | Each held event before this boundary has been appended by the old set.   |
 * | frozen      | the new set   | The held events reach at least to the end of the old set's events.       |
 *
 * So each event that was both appended and held lies after the old boundary among the old events, or before the new
 * boundary among the held events. Finally, the release appends the held events that are not duplicates (see align.ts).
 *
 * Interactions cannot wait for the release. They also need no aligning, because no two are alike. The overlap hash
 * remembers which have been appended. Until the freeze only the old set appends them, so cancelling a reshard creates
 * no duplicates. After the freeze the new set appends them.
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
