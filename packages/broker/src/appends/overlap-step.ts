// The overlap of a reshard is the time in which the old and the new set of shards both receive every event. Each
// partition passes through three phases:
//
// | Phase     | Old set's events    | New set's events                                    |
// |-----------|---------------------|-----------------------------------------------------|
// | warm      | appended            | dropped                                             |
// | comparing | appended and logged | held and logged                                     |
// | switched  | dropped             | appended, except those that the old set has appended |
//
// "Logged" means that a hash of the event is added to the partition's event log, a Redis list. "Held" means that the
// event is kept in another list. This delays nothing, because the old set still appends its own copy.
//
// Discord does not promise that two sessions keep in step, and it acknowledges a heartbeat even if the session is
// behind. So only time can prove that both sets have been sent an event. The phase `comparing` is therefore divided into
// rounds. In each round, the coordinator waits for `ROUND_MS`, waits until both sets have stored what Discord has sent
// to them, and then ends the round in the log. If neither set lags by more than `MAX_LAG_MS`, the two copies of an
// event are then at most `LAG_ROUNDS` rounds apart, however long our own processes or Redis have stalled.
//
// align.ts uses that to find the duplicates, and reshard-release.lua then switches the partition.

/** The values are the spellings that are stored in Redis. */
export const OverlapStep = {
  warm: 'warm',
  comparing: 'compare',
  /** Ends a round. It is the only step that does not begin a phase. */
  round: 'round',
  switched: 'frozen',
} as const;

export type OverlapStep = (typeof OverlapStep)[keyof typeof OverlapStep];

/** A reshard is exact if Discord sends the two copies of each event at most this far apart. */
export const MAX_LAG_MS = 5_000;
const LAG_MARGIN_MS = 300;
export const LAG_ROUNDS = 2;
export const ROUND_MS: number = (MAX_LAG_MS + LAG_MARGIN_MS) / LAG_ROUNDS;
/**
 * After this many rounds, an event at the start of the log cannot be confused with one at its end. More rounds would
 * not help a guild that is still in doubt, because it sends the same bytes again and again.
 */
export const MAX_ROUNDS: number = 3 * LAG_ROUNDS;
